import { z } from 'zod';
import { RingsweepError } from '../../contract/errors.js';
import { FORMATS } from '../../store/formats.js';
import type { Container } from '../../store/store.js';

const documentSchema = z.object({ freeAt: z.number(), rate: z.number().positive() });
type LedgerDocument = z.infer<typeof documentSchema>;

interface Snapshot {
  document: LedgerDocument | undefined;
  etag: string | null;
}

/**
 * The stored state of a budget: one document that holds the time up to which its units are booked.
 * Booking moves that time forward by compare-and-swap, so no two processes get the same interval.
 */
export class Ledger {
  #known: Snapshot | undefined;
  readonly #state: Container;
  readonly #name: string;

  constructor(state: Container, name: string) {
    this.#state = state;
    this.#name = name;
  }

  /** Books `units` at `rate` a second. Gives the time they start, or undefined on a lost race. */
  async book(units: number, rate: number): Promise<number | undefined> {
    const now = Date.now();
    const { document, etag } = this.#known ?? (await this.#read());
    // A raised rate works the backlog off sooner. A lowered one must not stretch it to hours.
    const backlog = document ? (document.freeAt - now) * Math.min(1, document.rate / rate) : 0;
    const start = now + Math.max(0, backlog);
    const booked = await this.#swap({ freeAt: start + (units / rate) * 1000, rate }, etag);
    return booked ? start : undefined;
  }

  /** Books a debt, or hands units back if negative. A deleted budget is not made again. */
  async correct(units: number, rate: number): Promise<void> {
    while ((await this.#read()).document) {
      if ((await this.book(units, rate)) !== undefined) return;
    }
  }

  async #read(): Promise<Snapshot> {
    const found = await this.#state.read(this.#name);
    this.#known = { document: found && this.#parse(found.data), etag: found?.etag ?? null };
    return this.#known;
  }

  async #swap(document: LedgerDocument, etag: string | null): Promise<boolean> {
    this.#known = undefined;
    const data = Buffer.from(JSON.stringify({ format: FORMATS.ledger, ...document }));
    const swapped = await this.#state.swap(this.#name, data, etag);
    if (swapped !== undefined) this.#known = { document, etag: swapped };
    return swapped !== undefined;
  }

  /** A damaged document is written over: all that it held was a second or so of backlog. */
  #parse(data: Buffer): LedgerDocument | undefined {
    let stored: unknown;
    try {
      stored = JSON.parse(data.toString());
    } catch {
      return undefined;
    }
    if (z.object({ format: z.number().gt(FORMATS.ledger) }).safeParse(stored).success) {
      const detail = `${this.#name} was stored by a newer release; deploy that release again`;
      throw new RingsweepError('unknown_format', detail);
    }
    return documentSchema.safeParse(stored).data;
  }
}
