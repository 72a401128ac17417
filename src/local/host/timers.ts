import { Cron } from 'croner';
import { SetupError } from '../setup-error.js';
import type { TypedData } from './core-api.js';
import type { AppFunction } from './function-app.js';
import { loggable, type HostLog } from './host-log.js';

/** Fires each timer now, which recovers interrupted jobs, and then on its schedule, in UTC. */
export function startTimers(
  timers: Iterable<AppFunction>,
  durableClient: TypedData,
  log: HostLog,
): { stop(): void } {
  const scheduled = [...timers].map((timer) => ({ timer, cron: parseSchedule(timer) }));
  for (const { timer, cron } of scheduled) {
    let running = false;
    const fire = async () => {
      if (running) return;
      running = true;
      const info = { Schedule: { AdjustForDST: true }, ScheduleStatus: null, IsPastDue: false };
      await timer.invoke({ json: JSON.stringify(info) }, durableClient).catch((error: unknown) => {
        log('error', `Timer ${timer.name} failed: ${loggable(error)}`);
      });
      running = false;
    };
    cron.schedule(fire);
    void fire();
  }
  return {
    stop() {
      for (const { cron } of scheduled) cron.stop();
    },
  };
}

function parseSchedule({ name, trigger: { schedule = '' } }: AppFunction): Cron {
  const refusal = new SetupError(`${name}: "${schedule}" is not a schedule of six cron fields.`);
  if (schedule.trim().split(/\s+/).length !== 6) throw refusal;
  try {
    return new Cron(schedule, { timezone: 'UTC' });
  } catch {
    throw refusal;
  }
}
