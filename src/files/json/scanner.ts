import { FileFault } from '../faults.js';
import type { JsonLayout } from '../input.js';

const LF = 0x0a;
const SPACE = 0x20;
const QUOTE = 0x22;
const COMMA = 0x2c;
const OPEN_ARRAY = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** Finds where JSON records begin and end, without parsing them. */
export class JsonScanner {
  bytes: Buffer = Buffer.alloc(0);
  /** Where the search for the next record begins, and on which line. */
  at = 0;
  nextLine = 1;

  start = 0;
  end = 0;
  line = 1;
  /** The commas and closing brackets met since the caller last emptied this. */
  punctuation = '';

  #last = true;
  readonly #framing: JsonLayout['type'];

  constructor(framing: JsonLayout['type']) {
    this.#framing = framing;
  }

  /** `last` says that nothing follows these bytes. */
  load(bytes: Buffer, line: number, last: boolean): this {
    this.bytes = bytes;
    this.at = 0;
    this.nextLine = line;
    this.#last = last;
    return this;
  }

  /** Moves to the next record. False if there is no whole one. */
  next(): boolean {
    const { bytes } = this;
    const lines = this.#framing === 'lines';
    for (; this.at < bytes.length; this.at++) {
      const byte = bytes[this.at]!;
      if (byte === LF) this.nextLine++;
      else if (!lines && (byte === COMMA || byte === CLOSE_ARRAY)) {
        if (this.punctuation.length < 3) this.punctuation += String.fromCharCode(byte);
      } else if (byte > SPACE || byte === 0) {
        this.start = this.at;
        this.line = this.nextLine;
        return lines ? this.#takeLine() : this.#takeValue();
      }
    }
    return false;
  }

  #takeLine(): boolean {
    const end = this.bytes.indexOf(LF, this.at);
    if (end === -1 && !this.#last) return false;
    this.at = this.end = end === -1 ? this.bytes.length : end;
    return true;
  }

  #takeValue(): boolean {
    const { bytes } = this;
    const size = bytes.length;
    let depth = 0;
    let line = this.line;
    for (let at = this.at; at < size; at++) {
      const byte = bytes[at]!;
      if (
        depth === 0 &&
        at > this.at &&
        (byte <= SPACE || byte === COMMA || byte === CLOSE_ARRAY)
      ) {
        return this.#take(at, line);
      }
      if (byte === QUOTE) {
        for (at++; at < size && bytes[at] !== QUOTE; at++) {
          if (bytes[at] === BACKSLASH) at++;
          if (bytes[at] === LF)
            throw new FileFault('invalid_file', 'a quote is never closed', line);
        }
      } else if (byte === LF) line++;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --depth <= 0) {
        return this.#take(at + 1, line);
      }
    }
    if (!this.#last) return false;
    if (depth === 0) return this.#take(size, line);
    const message = 'the file ends inside this record; it is cut short, or a bracket is missing';
    throw new FileFault('invalid_file', message, this.line);
  }

  #take(end: number, line: number): true {
    this.at = this.end = end;
    this.nextLine = line;
    return true;
  }
}
