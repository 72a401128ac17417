// A child process of the worker pool. Its argument is the entry point to load.
import { loadApp } from '../function-app.js';
import type { HostLog } from '../host-log.js';
import { runActivity } from './run-activity.js';
import type { FromWorker, ToWorker } from './worker-pool.js';

const send = (message: FromWorker) => process.send?.(message, undefined, {}, () => undefined);
const log: HostLog = (level, message) => send({ kind: 'log', level, message });

// The channel closes when the parent ends, however it ends. Ctrl-C is the parent's to handle.
process.on('disconnect', () => process.exit()).on('SIGINT', () => undefined);
if (!process.connected) process.exit();

const activities = (await loadApp(process.argv[2]!, log)).triggeredBy('activityTrigger');
process.on('message', ({ id, call }: ToWorker) => {
  void runActivity(activities, call, log).then((outcome) => send({ kind: 'ended', id, outcome }));
});
send({ kind: 'ready' });
