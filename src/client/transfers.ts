import type { FileDescription, PageOf } from '../contract/resources.js';
import { ConnectionError, ProblemError } from './errors.js';
import type { Transport } from './transport.js';
import type { FileContent, TransferOptions } from './types.js';

const PIECE_BYTES = 8 * 2 ** 20;

export const filePath = (name: string) => ['files', ...name.split('/')];

export async function upload(
  http: Transport,
  name: string,
  content: FileContent,
  options: TransferOptions,
): Promise<FileDescription> {
  const { signal, onProgress } = options;
  const path = filePath(name);
  let file: FileDescription | undefined;
  try {
    for await (const bytes of piecesOf(content, pieceSize(options))) {
      const offset = file?.bytes ?? 0;
      file = await http.retrying(async (isRepeat) => {
        // The piece may have arrived, with only its answer lost.
        const now = isRepeat && offset > 0 ? await describe(http, name, signal) : undefined;
        if (now?.bytes === offset + bytes.length) return now;
        return http.once<FileDescription>({
          method: 'PUT',
          path,
          query: { offset },
          bytes,
          signal,
        });
      }, signal);
      onProgress?.(file.bytes);
    }
  } catch (error) {
    // A job would take the first half of a file for the whole.
    const cleanUp = { method: 'DELETE', path, signal: AbortSignal.timeout(5000) } as const;
    if (file) await http.exchange(cleanUp).catch(() => undefined);
    throw error;
  }
  return file ?? http.repeatable({ method: 'PUT', path, bytes: new Uint8Array(), signal });
}

export async function* download(
  http: Transport,
  name: string,
  options: TransferOptions,
): AsyncGenerator<Uint8Array> {
  const { signal, onProgress } = options;
  const step = pieceSize(options);
  let size: number | undefined;
  for (let at = 0; size === undefined || at < size;) {
    const call = {
      path: filePath(name),
      headers: { range: `bytes=${at}-${at + step - 1}` },
      signal,
    };
    const answer = await http
      .retrying(() => http.exchange(call), signal)
      .catch((error: unknown) => {
        if (error instanceof ProblemError && error.code === 'range_not_satisfiable') return null;
        throw error;
      });
    if (!answer && at === 0) return;
    if (!answer) throw changed(name);
    const [, start = 0, total = answer.bytes.length] =
      /^bytes (\d+)-\d+\/(\d+)$/.exec(answer.range ?? '') ?? [];
    if (Number(start) !== at || (answer.status === 206 && !answer.range))
      throw new ConnectionError(
        'Something on the way to the app drops byte ranges.',
        answer.status,
      );
    size ??= Number(total);
    if (size !== Number(total)) throw changed(name);
    at += answer.bytes.length;
    onProgress?.(at);
    yield answer.bytes;
  }
}

function pieceSize({ pieceBytes = PIECE_BYTES }: TransferOptions): number {
  if (Number.isInteger(pieceBytes) && pieceBytes > 0) return pieceBytes;
  throw new TypeError('pieceBytes must be a whole number above 0.');
}

async function describe(http: Transport, name: string, signal?: AbortSignal) {
  const call = { path: ['files'], query: { prefix: name, limit: 1 }, signal };
  const { items } = await http.once<PageOf<FileDescription>>(call);
  return items.find((file) => file.name === name);
}

function changed(name: string): ProblemError {
  return new ProblemError({
    type: 'urn:ringsweep:file_conflict',
    title: 'The file is not as the request expects',
    status: 409,
    code: 'file_conflict',
    detail: `${JSON.stringify(name)} changed while it was being downloaded. Download it again.`,
  });
}

async function* piecesOf(content: FileContent, size: number) {
  let piece = new Uint8Array(size);
  let filled = 0;
  for await (const chunk of chunksOf(content, size)) {
    if (typeof chunk === 'string') throw new TypeError('A stream must give bytes, not text.');
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at + size - filled);
      piece.set(part, filled);
      at += part.length;
      filled += part.length;
      if (filled < size) continue;
      yield piece;
      piece = new Uint8Array(size);
      filled = 0;
    }
  }
  if (filled > 0) yield piece.subarray(0, filled);
}

async function* chunksOf(content: FileContent, size: number): AsyncGenerator<Uint8Array> {
  if (typeof content === 'string') yield new TextEncoder().encode(content);
  else if (content instanceof Uint8Array) yield content;
  else if (content instanceof Blob) {
    for (let at = 0; at < content.size; at += size)
      yield new Uint8Array(await content.slice(at, at + size).arrayBuffer());
  } else yield* content;
}
