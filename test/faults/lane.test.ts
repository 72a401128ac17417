import { expect, test } from 'vitest';
import { RingsweepError } from '../../src/contract/errors.js';
import { newJobId } from '../../src/jobs/record.js';
import { takeOver, laneDocument } from '../../src/jobs/run/lane.js';
import { LaneLease } from '../../src/jobs/run/lane-lease.js';
import { openFolderStore } from '../../src/store/folder-store.js';
import { patientStore } from '../../src/store/patient.js';
import { scratchFolder } from '../support/scratch-folder.js';

const record: any = {
  id: newJobId(0),
  run: 1,
  phases: ['applying'],
  phase: 'applying',
  lanes: 1,
  units: 4,
};

test('of two duplicates that claim a lane while the store fails, only one gets it', async () => {
  const folder = await scratchFolder();
  const claim = (store) =>
    laneDocument(store, record.id, 0).swap(takeOver(record, 0, undefined), null);
  const failing = openFolderStore(folder);
  let twins;
  failing.state.swap = async () => {
    delete failing.state.swap;
    twins = await claim(openFolderStore(folder));
    throw new RingsweepError('store_unavailable', 'The write did not happen.');
  };
  expect(await claim(patientStore(failing, 60_000))).toBeUndefined();
  expect(twins).toBeDefined();
});

test.each([
  [true, 'stale'],
  [false, 'fresh'],
])('after an activity (failed: %s), the next finds its staged changes %s', async (failed) => {
  const store = openFolderStore(await scratchFolder());
  const document = laneDocument(store, record.id, 0);
  const first = takeOver(record, 0, undefined);
  await new LaneLease(store, record, document, first, await document.swap(first, null), 0).release(
    failed,
  );
  const next = takeOver(record, 0, (await document.read()).value);
  expect(next.epoch !== first.epoch).toBe(failed);
});
