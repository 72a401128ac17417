import type { FileFormat } from '../contract/file-format.js';
import { surveyCsv } from './csv/survey-csv.js';
import { decode } from './decode.js';
import { countByte, EncodingEvidence } from './encodings.js';
import { FileFault, recordTooLarge } from './faults.js';
import type { Piece, Source, Survey, Wanted } from './input.js';
import { surveyJson } from './json/survey-json.js';
import { MAX_RECORD_BYTES, PIECE_BYTES } from './limits.js';
import { warnOfPaddedKeys } from './padded-keys.js';

const SAMPLE_BYTES = 1024 * 1024;
const BOM = Buffer.from('\ufeff');

export interface SurveyOptions {
  /** Stores a piece that had to be decoded. `index` is its place in the survey's `pieces`. */
  keep(index: number, bytes: Buffer): Promise<void>;
  signal?: AbortSignal;
  pieceBytes?: number;
}

/** The part of the decoded file that has been read and is not yet in a piece. */
class Window {
  bytes: Buffer = Buffer.alloc(0);
  offset = 0;
  line = 1;
  last = false;

  async fill(chunks: AsyncIterator<Buffer, void>, size: number): Promise<void> {
    const parts = [this.bytes];
    try {
      for (let length = this.bytes.length; length < size && !this.last;) {
        const next = await chunks.next();
        if (next.done) this.last = true;
        else length += parts[parts.push(next.value) - 1]!.length;
      }
    } finally {
      // After a failure too, so that its line can be counted.
      if (parts.length > 1) this.bytes = Buffer.concat(parts);
    }
  }

  take(length: number, nextLine: number): Buffer {
    const taken = this.bytes.subarray(0, length);
    this.bytes = this.bytes.subarray(length);
    this.offset += length;
    this.line = nextLine;
    return taken;
  }
}

/** One pass over a whole file, to learn how it is written and cut it into pieces. */
export async function surveyFile(
  source: Source,
  wanted: Wanted,
  options: SurveyOptions,
): Promise<Survey> {
  const window = new Window();
  try {
    return await survey(source, wanted, options, window);
  } catch (error) {
    if (!(error instanceof FileFault)) throw error;
    throw error.located(source.name, window.line + countByte(window.bytes, 0x0a));
  }
}

async function survey(
  source: Source,
  wanted: Wanted,
  options: SurveyOptions,
  window: Window,
): Promise<Survey> {
  const { format } = wanted;
  const { signal, pieceBytes = PIECE_BYTES } = options;
  const { chunks, changed, wasUtf16 } = await decode(source, format, pieceBytes);
  try {
    await window.fill(chunks, SAMPLE_BYTES);
    const marked = window.bytes.subarray(0, BOM.length).equals(BOM);
    if (marked) window.take(BOM.length, 1);
    const stated = format.encoding === 'windows-1252' ? format.encoding : 'utf-8';
    const encoding = new EncodingEvidence(
      marked || wasUtf16 || format.encoding ? stated : undefined,
    );

    const begin = isJson(window.bytes, source.name, format) ? surveyJson : surveyCsv;
    const surveyor = begin(window.bytes, window.last, wanted);
    encoding.see(window.take(surveyor.start.offset, surveyor.start.line), 1, surveyor.newline);

    const pieces: Piece[] = [];
    let records = 0;
    let firstKeys: Buffer | undefined;
    for (let size = pieceBytes; ;) {
      signal?.throwIfAborted();
      await window.fill(chunks, size);
      const { offset: start, line, last } = window;
      const scanned = surveyor.scan(window.bytes, line, last, pieceBytes);
      const bytes = window.take(scanned.bytes, scanned.nextLine);
      encoding.see(bytes, line, surveyor.newline);
      if (scanned.records > 0) {
        if (changed) await options.keep(pieces.length, bytes);
        pieces.push({ start, end: window.offset, line, kept: changed });
        records += scanned.records;
        if (wanted.keysOnly) firstKeys ??= bytes;
      }
      if (bytes.length > 0) size = pieceBytes;
      else if (last) break;
      else if (window.bytes.length > MAX_RECORD_BYTES) throw recordTooLarge(line);
      else size = Math.min(window.bytes.length * 2, MAX_RECORD_BYTES + 1);
    }

    const warnings: string[] = [];
    const warn = (warning: string) => void warnings.push(`${source.name}: ${warning}`);
    const layout = { file: source.name, encoding: encoding.settle(warn), ...surveyor.settle(warn) };
    if (firstKeys) warnOfPaddedKeys(firstKeys, pieces[0]!, layout, wanted, warn);
    return { layout, pieces, records, warnings };
  } finally {
    await chunks.return();
  }
}

function isJson(sample: Buffer, name: string, format: FileFormat): boolean {
  if (format.type) return format.type !== 'csv';
  if (format.source === 'cqlsh' || format.delimiter !== undefined || format.columns) return false;
  const text = sample.toString('latin1').trimStart();
  if (/^(?:\{\s*["}]|\[\s*[{\]])/.test(text)) return true;
  return /^[{[]/.test(text) && /\.(?:jsonl?|ndjson)(?:\.gz)?$/i.test(name);
}
