import { decode } from './decode.js';
import { countByte, EncodingEvidence } from './encodings.js';
import { FileFault, recordTooLarge } from './faults.js';
import { detectFormat } from './formats.js';
import type { Piece, Source, Survey, Wanted } from './input.js';
import { MAX_RECORD_BYTES, PIECE_BYTES } from './limits.js';
import { warnOfPaddedKeys } from './padded-keys.js';
import { ReadBuffer } from './read-buffer.js';

const SAMPLE_BYTES = 1024 * 1024;
const BOM = Buffer.from('\ufeff');

export interface SurveyOptions {
  /** Stores a piece that had to be decoded. `index` is its place in the survey's `pieces`. */
  keep(index: number, bytes: Buffer): Promise<void>;
  signal?: AbortSignal;
  pieceBytes?: number;
}

/** One pass over a whole file, to learn how it is written and cut it into pieces. */
export async function surveyFile(
  source: Source,
  wanted: Wanted,
  options: SurveyOptions,
): Promise<Survey> {
  const buffer = new ReadBuffer();
  try {
    return await survey(source, wanted, options, buffer);
  } catch (error) {
    if (!(error instanceof FileFault)) throw error;
    throw error.located(source.name, buffer.line + countByte(buffer.bytes, 0x0a));
  }
}

async function survey(
  source: Source,
  wanted: Wanted,
  options: SurveyOptions,
  buffer: ReadBuffer,
): Promise<Survey> {
  const { format } = wanted;
  const { signal, pieceBytes = PIECE_BYTES } = options;
  const { chunks, changed, wasUtf16 } = await decode(source, format, pieceBytes);
  try {
    await buffer.fill(chunks, SAMPLE_BYTES);
    const marked = buffer.bytes.subarray(0, BOM.length).equals(BOM);
    if (marked) buffer.take(BOM.length, 1);
    const stated = format.encoding === 'windows-1252' ? format.encoding : 'utf-8';
    const encoding = new EncodingEvidence(
      marked || wasUtf16 || format.encoding ? stated : undefined,
    );

    const { createSurveyor } = detectFormat(buffer.bytes, source.name, format);
    const surveyor = createSurveyor(buffer.bytes, buffer.last, wanted);
    encoding.see(buffer.take(surveyor.start.offset, surveyor.start.line), 1, surveyor.newline);

    const pieces: Piece[] = [];
    let records = 0;
    let firstKeys: Buffer | undefined;
    for (let size = pieceBytes; ;) {
      signal?.throwIfAborted();
      await buffer.fill(chunks, size);
      const { offset: start, line, last } = buffer;
      const scanned = surveyor.scan(buffer.bytes, line, last, pieceBytes);
      const bytes = buffer.take(scanned.bytes, scanned.nextLine);
      encoding.see(bytes, line, surveyor.newline);
      if (scanned.records > 0) {
        if (changed) await options.keep(pieces.length, bytes);
        pieces.push({ start, end: buffer.offset, line, kept: changed });
        records += scanned.records;
        if (wanted.keysOnly) firstKeys ??= bytes;
      }
      if (bytes.length > 0) size = pieceBytes;
      else if (last) break;
      else if (buffer.bytes.length > MAX_RECORD_BYTES) throw recordTooLarge(line);
      else size = Math.min(buffer.bytes.length * 2, MAX_RECORD_BYTES + 1);
    }

    const warnings: string[] = [];
    const warn = (warning: string) => void warnings.push(`${source.name}: ${warning}`);
    const layout = { file: source.name, encoding: encoding.finish(warn), ...surveyor.finish(warn) };
    if (firstKeys) warnOfPaddedKeys(firstKeys, pieces[0]!, layout, wanted, warn);
    return { layout, pieces, records, warnings };
  } finally {
    await chunks.return();
  }
}
