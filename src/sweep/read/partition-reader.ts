import type { TokenRange } from '../../cql/ranges.js';
import { columnsOfKind } from '../../cql/table.js';
import type { Key } from '../../plan/keys.js';
import type { PartitionScan } from '../../plan/partition-scan.js';
import type { RangeContext } from '../context.js';
import type { Position } from '../progress.js';
import { LookupReader } from './lookup-reader.js';
import { createPartitionTest } from './matcher.js';
import type { Reader, Rows } from './reader.js';
import { ScanReader } from './scan-reader.js';

/** The matching keys of a page wait in the checkpoint, so a page is small. */
const LISTED_PARTITIONS = 1000;
/** A lookup costs the server about as much as scanning this many rows. */
const LOOKUP_ROWS = 25;

/**
 * Lists a range's partitions, and looks up the rows of those whose key matches. If the first page
 * shows that so many match that a scan of rows is cheaper, it makes that scan instead.
 */
export class PartitionReader implements Reader {
  readonly #context: RangeContext;
  readonly #scan: PartitionScan;
  readonly #lister: Reader;
  readonly #matches: (partitionKey: Key) => boolean;
  /** Undefined once the choice between partitions and rows is made. */
  #openRowScan: (() => Reader) | undefined;
  #rowScan: Reader | undefined;
  #keys: readonly Key[];
  #lookups: Reader;

  constructor(
    context: RangeContext,
    scan: PartitionScan,
    range: TokenRange,
    position: Position,
    openRowScan: () => Reader,
  ) {
    const { plan, tuning } = context;
    const { partitions } = position;
    this.#context = context;
    this.#scan = scan;
    this.#matches = createPartitionTest(plan);
    this.#openRowScan = partitions ? undefined : openRowScan;
    // To the scan of partitions, the table has no other key.
    const table = { ...plan.table, columns: columnsOfKind(plan.table, 'partition') };
    const pageSize = Math.min(tuning.pageSize, LISTED_PARTITIONS);
    const listing = { ...context, plan: { ...plan, table }, tuning: { ...tuning, pageSize } };
    this.#lister = new ScanReader(listing, scan.list, range, partitions?.scan ?? {});
    this.#keys =
      partitions?.keys.map((key) => key.map((cell) => Buffer.from(cell, 'base64'))) ?? [];
    this.#lookups = this.#lookUpKeys(position);
  }

  position(): Position {
    if (this.#rowScan) return this.#rowScan.position();
    const keys = this.#keys.map((key) => key.map((cell) => cell!.toString('base64')));
    return { ...this.#lookups.position(), partitions: { scan: this.#lister.position(), keys } };
  }

  async next(): Promise<Rows | undefined> {
    if (this.#rowScan) return this.#rowScan.next();
    const rows = await this.#lookups.next();
    if (rows) return rows;
    const page = await this.#lister.next();
    if (!page) return undefined;

    this.#keys = [...page.rows].filter(this.#matches);
    this.#lookups = this.#lookUpKeys({});
    const { rowsPerPartition = Infinity } = this.#context;
    if (this.#keys.length * LOOKUP_ROWS > page.rows.length * rowsPerPartition)
      this.#rowScan = this.#openRowScan?.();
    this.#openRowScan = undefined;
    return { rows: [], readAt: page.readAt };
  }

  #lookUpKeys(position: Position): Reader {
    const keys = this.#keys;
    const listed = { count: keys.length, at: (index: number) => keys[index]! };
    return new LookupReader(this.#context, this.#scan.lookup, listed, position);
  }
}
