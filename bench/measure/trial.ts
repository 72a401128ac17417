import { link, mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Contender, Task } from '../contenders/contender.js';
import { Checksum } from '../data/checksum.js';
import { checksumOfFiles, ensureCsv } from '../data/csv-files.js';
import type { Dataset } from '../data/tables.js';
import type { Rig } from '../rig.js';
import { WORKLOADS, type WorkloadName } from '../workloads.js';
import type { Trial } from './figures.js';
import { processTree, whenIdle } from './usage.js';

const SAMPLE_MS = 100;

const expectations = new Map<string, string>();
let files = 0;

function computeExpected(workload: WorkloadName, { table, rows }: Dataset): string {
  const key = `${workload} ${rows}`;
  if (!expectations.has(key)) {
    const checksum = new Checksum();
    for (let index = 0; index < rows; index++) {
      const row = WORKLOADS[workload].outcome(table.row(index));
      if (row) checksum.add(row);
    }
    expectations.set(key, checksum.toString());
  }
  return expectations.get(key)!;
}

async function prepare(rig: Rig, contender: Contender, workload: WorkloadName, dataset: Dataset) {
  await mkdir(contender.files, { recursive: true });
  const path = join(contender.files, `${workload}-${files++}${workload === 'load' ? '.csv' : ''}`);
  if (workload === 'load') {
    const [csv] = await Promise.all([
      ensureCsv(dataset, rig.folders.scratch),
      rig.database.empty(dataset.table),
    ]);
    await link(csv, path);
  } else {
    await rig.database.restore(dataset);
  }
  return { workload, path };
}

async function time({ database }: Rig, contender: Contender, task: Task) {
  const [client, server] = [contender.processes, processTree(database.pid)];
  await whenIdle(processTree(process.pid));
  const warnings = await database.watchBatchWarnings();
  let peakBytes = client.residentBytes();
  const sample = () => (peakBytes = Math.max(peakBytes, client.residentBytes()));
  const sampler = setInterval(sample, SAMPLE_MS);
  const [clientBefore, serverBefore] = [client.cpuSeconds(), server.cpuSeconds()];
  const start = performance.now();
  await contender.run(task).finally(() => clearInterval(sampler));
  return {
    seconds: (performance.now() - start) / 1000,
    clientCpuSeconds: client.cpuSeconds() - clientBefore,
    serverCpuSeconds: server.cpuSeconds() - serverBefore,
    peakBytes: sample(),
    batchWarnings: await warnings(),
  };
}

/** Resets the table, times one run, and throws unless it left exactly the right rows. */
export async function runTrial(
  rig: Rig,
  contender: Contender,
  workload: WorkloadName,
  rows: number,
): Promise<Trial> {
  const start = performance.now();
  const { table } = WORKLOADS[workload];
  const expected = computeExpected(workload, { table, rows });
  const task = await prepare(rig, contender, workload, { table, rows });
  const figures = await time(rig, contender, task);

  const found = await (workload === 'export'
    ? checksumOfFiles(task.path, table)
    : rig.database.checksum(table));
  if (found.toString() !== expected) {
    throw new Error(
      `The ${workload} by ${contender.name} left ${found.toString()}, not ${expected}.`,
    );
  }
  await rm(task.path, { recursive: true, force: true });
  const overheadSeconds = (performance.now() - start) / 1000 - figures.seconds;
  return { workload, contender: contender.name, rows, ...figures, overheadSeconds };
}
