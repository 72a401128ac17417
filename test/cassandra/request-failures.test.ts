import { describe, expect, test } from 'vitest';
import { ownAccount } from '../support/cassandra.js';
import { int, openConnection, PING, writeOf } from './open-connection.js';
import { errorAnswer, startRelayNode } from './relay-node.js';

const THROTTLED =
  "Request rate is large: ActivityID=0404-413, RetryAfterMs=304, Additional details='";

/** A session whose executions get `answers`, one each, and then reach the real server. */
async function sessionAnswering(answers) {
  const sent = [];
  let connected = false;
  const { env } = await startRelayNode((frame) => {
    if (!connected || frame[4] !== 0x0a) return undefined;
    sent.push(frame);
    return answers.shift();
  });
  const session = await openConnection(env).session();
  connected = true;
  return { session, sent };
}

describe.skipIf(ownAccount)('a failed request', () => {
  test.each([
    [0x1001, THROTTLED, 'throttled', 304],
    [0x1001, 'Request rate is large', 'throttled'],
    [0x1001, 'Server is in overloaded state', 'throttled'],
    [0x1500, 'PreconditionFailed (412)', 'passing'],
    [0x1500, 'Locked (423); Substatus: 404', 'passing'],
    [0x1500, 'RetryWith (449)', 'passing'],
    [0x1500, 'NotFound (404)', 'refused'],
    [0x1500, 'RequestEntityTooLarge (413)', 'refused'],
    [0x1500, 'Operation failed - received 0 responses and 1 failures', 'passing'],
    [0x1100, 'Operation timed out', 'passing'],
    [0x1200, 'Operation timed out', 'heavy'],
    [0x1300, 'READ_TOO_MANY_TOMBSTONES', 'heavy'],
    [0x1000, 'ServiceUnavailable (503)', 'passing'],
    [0x1002, 'Cannot read from a bootstrapping node', 'passing'],
    [0x2100, 'Forbidden (403)', 'denied'],
    [0x2100, 'Unauthorized (401)', 'passing'],
    [0x0000, 'Logged batches are not supported by the service yet.', 'refused'],
    [0x0000, 'InternalServerError (500)', 'passing'],
    [0x2200, 'Some clustering keys are missing', 'refused'],
  ])('with code %i and "%s" is %s, and is sent once', async (code, message, kind, ...wait) => {
    const { session, sent } = await sessionAnswering([errorAnswer(code, message)]);
    const retryAfterMs = wait.find(Number.isInteger);
    await expect(session.read(PING)).rejects.toMatchObject({ kind, message, retryAfterMs });
    expect(sent).toHaveLength(1);
  });

  test('is prepared again if the server forgot it, but not for ever', async () => {
    const forgot = errorAnswer(0x2500, 'Unknown statement');
    const answers = [forgot];
    const { session } = await sessionAnswering(answers);
    expect((await session.read(PING)).rows).toHaveLength(1);
    answers.push(...Array(100).fill(forgot));
    await expect(session.read(PING)).rejects.toMatchObject({ kind: 'passing' });
  });

  test.each([
    [0x2100, 'The requested operation cannot be performed at this region'],
    [0x1500, 'Forbidden (403); Substatus: 3; ActivityId: 1'],
    [0x0000, 'StatusCode: 403, SubStatus: 3'],
  ])('in a read region names the setting to change: %i %s', async (code, message) => {
    const { session } = await sessionAnswering([errorAnswer(code, message)]);
    await expect(session.read(PING)).rejects.toMatchObject({
      kind: 'denied',
      message: expect.stringMatching(/takes no writes.*CASSANDRA_DATACENTER/),
    });
  });

  test('with an answer that is cut short gives no rows', async () => {
    const body = Buffer.concat([2, 4, 1, 1, 99].map(int));
    const { session } = await sessionAnswering([{ opcode: 8, body }]);
    await expect(session.read(PING)).rejects.toThrow(/malformed/);
  });

  test('for the schema is repeated while it is throttled', async () => {
    const throttled = errorAnswer(0x1001, 'RetryAfterMs=5');
    const { session } = await sessionAnswering(Array(12).fill(throttled));
    expect(await session.describeTable('no_such', 'table')).toBeUndefined();
  });
});

test.skipIf(ownAccount)('a write carries its values and no timestamp', async () => {
  const { session, sent } = await sessionAnswering([{ opcode: 8, body: int(1) }]);
  await session.write(writeOf('system', 'SELECT key FROM system.local LIMIT ?', [int(1)]));
  const afterId = sent[0].subarray(11 + sent[0].readUInt16BE(9));
  expect(afterId.toString('hex')).toBe(['0006', '01', '0001', '00000004', '00000001'].join(''));
});
