import type { IncomingMessage } from 'node:http';
import { RingsweepError } from '../../../contract/errors.js';

/** Azure's limit. */
const MAX_MIB = 100;

/** Reads a whole body. One that is too large is drained, so that the sender gets to see the 413. */
export function readBody(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const fits = (bytes: number) => bytes <= MAX_MIB * 2 ** 20;
    const refuse = () => {
      request.off('data', collect).resume();
      chunks.length = 0;
      const detail = `A body may have ${MAX_MIB} MiB. Upload more as a file, in pieces.`;
      reject(new RingsweepError('too_large', detail));
    };
    const collect = (chunk: Buffer) => {
      size += chunk.length;
      if (fits(size)) chunks.push(chunk);
      else refuse();
    };
    request
      .on('data', collect)
      .on('end', () => resolve(Buffer.concat(chunks.splice(0))))
      .on('error', () => reject(new RingsweepError('invalid_request', 'The body was cut short.')));
    if (!fits(Number(request.headers['content-length'] ?? 0))) refuse();
  });
}
