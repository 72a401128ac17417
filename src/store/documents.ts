import { RingsweepError } from '../contract/errors.js';
import { parseJson, stringifyJson } from '../contract/json.js';
import type { Container } from './store.js';

/** The version of every JSON document that this release writes. */
const FORMAT = 1;

export interface Versioned<T> {
  readonly value: T;
  readonly etag: string;
}

/** One JSON document in the store. Only Ringsweep writes these, so their shape is trusted. */
export class Document<T extends object> {
  constructor(
    private readonly container: Container,
    readonly name: string,
    /** The document holds the user's numbers, whose every digit counts. */
    private readonly exact = false,
  ) {}

  async read(): Promise<Versioned<T> | undefined> {
    const found = await this.container.read(this.name);
    if (!found) return undefined;
    const parse = this.exact ? parseJson : (JSON.parse as (text: string) => unknown);
    const { format, ...value } = parse(found.data.toString()) as { format: number };
    checkVersion(this.name, format, FORMAT);
    return { value: value as T, etag: found.etag };
  }

  write(value: T): Promise<string> {
    return this.container.write(this.name, encode(value));
  }

  /** Undefined if the document is no longer at `etag` or, given null, already exists. */
  swap(value: T, etag: string | null): Promise<string | undefined> {
    return this.container.swap(this.name, encode(value), etag);
  }

  /** Creates the document unless it exists, and gives whichever came first. */
  async create(value: T): Promise<T> {
    while (!(await this.swap(value, null))) {
      const first = await this.read();
      if (first) return first.value;
    }
    return value;
  }

  /**
   * Applies `change` by compare-and-swap, again if another writer came between. A change that
   * gives undefined writes nothing. Gives the document as it then is.
   */
  async update(change: (current: T) => T | undefined): Promise<T | undefined> {
    for (;;) {
      const current = await this.read();
      const next = current && change(current.value);
      if (!current || !next) return current?.value;
      if (await this.swap(next, current.etag)) return next;
    }
  }

  delete(): Promise<boolean> {
    return this.container.delete(this.name);
  }
}

export function checkVersion(name: string, found: number, known: number): void {
  if (found === known) return;
  const detail = `${name} has format ${found}, and this release reads ${known}. Upgrade Ringsweep.`;
  throw new RingsweepError('unknown_format', detail);
}

function encode(value: object): Buffer {
  return Buffer.from(stringifyJson({ format: FORMAT, ...value }));
}
