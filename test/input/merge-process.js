// Routes, merges and reads back the keys of one band, in a process whose heap the test has capped.
import { upTo } from '../../dist/src/concurrency/up-to.js';
import { DIALECTS } from '../../dist/src/cql/dialect.js';
import { mergedRunDocument } from '../../dist/src/input/key-runs.js';
import { mergeKeys, START_OF_MERGE } from '../../dist/src/input/merge-keys.js';
import { MergedKeys } from '../../dist/src/input/merged-keys.js';
import { readWholePiece } from '../../dist/src/input/routed-input.js';
import { Router } from '../../dist/src/input/router.js';
import { openFolderStore } from '../../dist/src/store/folder-store.js';
import { jobStorage } from '../../dist/src/store/job-paths.js';

const PIECE_KEYS = 200_000;
const RANGES = 16;

const { folder, keys, partitions } = JSON.parse(process.argv[2]);
const columns = ['partition', 'clustering'].map((kind) => ({
  name: kind,
  kind,
  type: { kind: 'int' },
}));
const table = { columns };
const routing = { table, dialect: DIALECTS.cassandra, keysOnly: true, maxRejects: 0 };
const pieces = keys / PIECE_KEYS;

function readSlice(piece) {
  const router = new Router(routing, null);
  const cells = [Buffer.alloc(4), Buffer.alloc(4)];
  for (let key = piece; key < keys; key += pieces) {
    cells[0].writeInt32BE(key % partitions);
    cells[1].writeInt32BE(key);
    router.row(cells, key);
  }
  return readWholePiece(router.finish());
}

const storage = jobStorage(openFolderStore(folder), 'job');
const band = { ...storage, table, band: 0, keyLength: 2, pieces, readSlice };
let last;
for await (const { cursor } of mergeKeys(band, START_OF_MERGE)) last = cursor;
await mergedRunDocument(band).write(last.runs[0]);

const found = { count: 0, sum: 0 };
for (const range of upTo(RANGES)) {
  const merged = await MergedKeys.open(band, range, RANGES);
  for (let at = 0; at < merged.count; at++, found.count++) {
    if (at % 1000 === 0) await merged.load(at, at + 1000);
    found.sum += merged.at(at)[1].readInt32BE();
  }
}
console.log(JSON.stringify({ ...found, peakMegabytes: process.resourceUsage().maxRSS / 1024 }));
