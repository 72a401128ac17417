// The real app, with faults put between it and its store and its task hub. The test sets them in
// the file that FAULTS_FILE names; faulty-app.ts says what each means.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { app } from '@azure/functions';
import * as df from 'durable-functions';
import { RingsweepError } from '../../../dist/src/contract/errors.js';
import { openFolderStore } from '../../../dist/src/store/folder-store.js';
import { seededRandom } from './random.js';

/** Longer than a lane may stand still before another activity takes it over. */
const STALL_MS = 4500;

const readFaults = () => JSON.parse(readFileSync(process.env.FAULTS_FILE, 'utf8'));
const report = (fault, subject) => console.log(`fault ${fault} ${subject}`);

let faults = readFaults();
let hanging = false;
const random = seededRandom(faults.seed);
const deliveries = new Map();
const lastWasLate = new Map();

setInterval(() => {
  const before = faults;
  faults = readFaults();
  if (faults.version === before.version) return;
  hanging &&= faults.hangFrom !== undefined;
  report('set', faults.version);
  if (faults.replay) void replay(faults.version);
}, 100).unref();

async function replay(version) {
  await Promise.allSettled([...deliveries.values()].map((deliver) => deliver()));
  report('replayed', version);
}

async function holdWhile(condition) {
  while (condition()) await sleep(100);
}

function fail(fault, name) {
  report(fault, name);
  throw new RingsweepError('store_unavailable', 'The test has taken the store away.');
}

const container = Object.getPrototypeOf(openFolderStore('unused').state);
for (const method of ['read', 'stat', 'list', 'write', 'swap', 'delete', 'deleteAll']) {
  const real = container[method];
  const writes = !['read', 'stat', 'list'].includes(method);
  container[method] = async function (name, ...rest) {
    if (!hanging && faults.hangFrom !== undefined && name.includes(faults.hangFrom)) {
      hanging = true;
      report('hanging', name);
    }
    const isHeld = () => writes && faults.hang !== undefined && name.includes(faults.hang);
    if (isHeld()) report('hanging', name);
    await holdWhile(() => hanging || isHeld());
    if (faults.storeDown) fail('down', name);
    const strikes = (share = 0) => writes && share > 0 && random() < share;
    if (strikes(faults.stallWrites)) await sleep(STALL_MS);
    if (strikes(faults.failWrites)) fail('refused', name);
    const result = await real.call(this, name, ...rest);
    if (strikes(faults.failWrites)) fail('unanswered', name);
    return result;
  };
}

const register = df.app.activity;
df.app.activity = (name, options) =>
  register(name, {
    ...options,
    async handler(input, context) {
      const deliver = async () => options.handler(input, context);
      await holdWhile(() => faults.holdRun === input.run);
      deliveries.set(JSON.stringify([name, input]), deliver);
      if (!faults.twice) return deliver().finally(() => report('ended', name));

      const late = !lastWasLate.get(input.jobId);
      lastWasLate.set(input.jobId, late);
      const copy = sleep(late ? random(100, 6000) : 0).then(() => {
        report(late ? 'late' : 'twin', input.jobId);
        return deliver();
      });
      // Azure takes whichever answer comes first, and lets the other activity run on.
      return Promise.race([deliver(), copy]);
    },
  });

const registerTimer = app.timer;
app.timer = (name, options) =>
  registerTimer(name, { ...options, schedule: process.env.FAULTS_UPKEEP ?? options.schedule });

await import('../../../dist/functions/index.js');
