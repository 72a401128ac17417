import { isAscii, isUtf8 } from 'node:buffer';
import { FileFault } from './faults.js';
import type { FileLayout } from './input.js';

/** Bytes 0x80 to 0x9f. Some releases of Node decode these as Latin-1 when asked for Windows-1252. */
const WINDOWS_EXTRAS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const HIGH_BYTES = /[\x80-\xff]+/g;
/** Unassigned in Windows-1252, or more letters in a row than a Western language accents. */
const OTHER_CODE_PAGE = /[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{5}/;

export const NOT_UTF8 = 'the row is not valid UTF-8; check format.encoding';

function decodeWindows1252(bytes: Buffer): string {
  const extra = (byte: string) => WINDOWS_EXTRAS.charAt(byte.charCodeAt(0) - 0x80);
  return bytes.toString('latin1').replace(/[\x80-\x9f]/g, extra);
}

export function toUtf8(bytes: Buffer, encoding: FileLayout['encoding']): Buffer {
  return encoding === 'utf-8' || isAscii(bytes) ? bytes : Buffer.from(decodeWindows1252(bytes));
}

/** For text that is needed before the whole file has shown its encoding. */
export function decodeEither(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : decodeWindows1252(bytes);
}

export function countByte(bytes: Buffer, byte: number): number {
  let count = 0;
  for (let at = bytes.indexOf(byte); at !== -1; at = bytes.indexOf(byte, at + 1)) count++;
  return count;
}

/** The first line that only each encoding explains. */
export interface EncodingLines {
  readonly utf8?: number;
  readonly windows?: number;
}

/** Tells UTF-8 from Windows-1252 by every byte of a file. */
export class EncodingEvidence {
  #utf8Line: number | undefined;
  #windowsLine: number | undefined;
  readonly #known: FileLayout['encoding'] | undefined;

  constructor(known: FileLayout['encoding'] | undefined) {
    this.#known = known;
  }

  /** `bytes` are whole lines, of which the first is `line`. */
  see(bytes: Buffer, line: number, newline: number): void {
    if (this.#known || isAscii(bytes)) return;
    if (this.#utf8Line !== undefined && isUtf8(bytes)) return;
    const text = bytes.toString('latin1');
    const lineAt = (at: number) => line + countByte(bytes.subarray(0, at), newline);
    if (isUtf8(bytes)) this.#utf8Line = lineAt(text.search(HIGH_BYTES));
    else {
      for (const { 0: run, index } of text.matchAll(HIGH_BYTES)) {
        if (run.length > 1 && isUtf8(bytes.subarray(index, index + run.length))) {
          this.#utf8Line ??= lineAt(index);
        } else if (OTHER_CODE_PAGE.test(run)) {
          const cause = 'the text is not UTF-8 and does not look like Windows-1252';
          const message = `${cause}; save the file as UTF-8, or set format.encoding`;
          throw new FileFault('ambiguous_file', message, lineAt(index));
        } else this.#windowsLine ??= lineAt(index);
      }
    }
    if (this.#utf8Line !== undefined && this.#windowsLine !== undefined) {
      const cause = `the text is not UTF-8, yet that of line ${this.#utf8Line} is`;
      const remedy = 'repair the file, or set format.encoding to "utf-8" or "windows-1252"';
      throw new FileFault('ambiguous_file', `${cause}; ${remedy}`, this.#windowsLine);
    }
  }

  save(): EncodingLines {
    return { utf8: this.#utf8Line, windows: this.#windowsLine };
  }

  restore({ utf8, windows }: EncodingLines): void {
    this.#utf8Line = utf8;
    this.#windowsLine = windows;
  }

  finish(warn: (warning: string) => void): FileLayout['encoding'] {
    if (this.#windowsLine === undefined) return this.#known ?? 'utf-8';
    warn(`line ${this.#windowsLine} is not UTF-8, so the file was read as Windows-1252`);
    return 'windows-1252';
  }
}
