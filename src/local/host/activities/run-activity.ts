import type { TypedData } from '../core-api.js';
import type { Outcome } from '../durable/execution.js';
import type { AppFunction } from '../function-app.js';
import { loggable, describeError, type HostLog } from '../host-log.js';

export interface ActivityCall {
  name: string;
  input: unknown;
}

function resultJson(data: TypedData | undefined): string {
  if (data?.bytes) throw new Error('An activity must return JSON, not bytes.');
  return data?.json ?? JSON.stringify(data?.string ?? data?.int ?? data?.double ?? null);
}

/** Runs an activity in this process. */
export async function runActivity(
  activities: ReadonlyMap<string, AppFunction>,
  { name, input }: ActivityCall,
  log: HostLog,
): Promise<Outcome> {
  try {
    const activity = activities.get(name);
    if (!activity) throw new Error(`No activity is named ${name}.`);
    return { result: resultJson(await activity.invoke({ json: JSON.stringify(input ?? null) })) };
  } catch (error) {
    log('error', `Activity ${name} failed: ${loggable(error)}`);
    return { failure: describeError(error) };
  }
}
