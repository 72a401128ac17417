import { setTimeout as sleep } from 'node:timers/promises';
import { RingsweepError } from '../contract/errors.js';

const SILENCE_MS = 4000;
const RETRY_WITHIN_MS = 5000;
const PAUSES_MS = [100, 400, 1000];
const SLOWEST_UPLOAD_BYTES_PER_MS = 1000;

export interface Attempt {
  readonly abortSignal: AbortSignal;
  /** True if an earlier attempt may have taken effect without our hearing of it. */
  readonly inDoubt: boolean;
  /** Restarts the time-out, for a download that is still moving. */
  readonly progress: () => void;
}

/** The status and error code of an answer from Blob Storage; neither if there was no answer. */
export function getResponseStatus(error: unknown): { status?: number; code?: string } {
  const { statusCode, code, details } = error as {
    statusCode?: number;
    code?: string;
    details?: { errorCode?: string };
  };
  return { status: statusCode, code: details?.errorCode ?? code };
}

/** Tries a call for a few seconds. An outage ends as `store_unavailable`; refusals are thrown. */
export async function retrying<T>(call: (attempt: Attempt) => Promise<T>, uploadBytes = 0) {
  const started = performance.now();
  const allowance = uploadBytes / SLOWEST_UPLOAD_BYTES_PER_MS;
  let inDoubt = false;
  for (let failures = 0; ; failures++) {
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(), SILENCE_MS + allowance);
    try {
      const progress = () => void timer.refresh();
      return await call({ abortSignal: controller.signal, inDoubt, progress });
    } catch (error) {
      if (error instanceof RingsweepError) throw error;
      const { status = 0, code } = getResponseStatus(error);
      if (status >= 400 && status < 500 && status !== 408 && status !== 429) throw error;
      const pause = PAUSES_MS[failures];
      if (pause === undefined || performance.now() - started > RETRY_WITHIN_MS + allowance) {
        throw unavailable(error);
      }
      inDoubt ||= status !== 429 && code !== 'ServerBusy' && code !== 'ECONNREFUSED';
      await sleep(pause * (0.5 + Math.random()));
    } finally {
      clearTimeout(timer);
    }
  }
}

/** Names only the code: the SDK's messages can quote a URL with its signature. */
export function unavailable(error: unknown): RingsweepError {
  const { status, code } = getResponseStatus(error);
  const name = error instanceof Error && error.name !== 'AbortError' ? error.name : 'no answer';
  const remedy =
    status === 401 || status === 403
      ? "Check AzureWebJobsStorage, the account's firewall, and that the app's identity has a Storage Blob Data role."
      : 'Check AzureWebJobsStorage and the network, then try again.';
  const detail = `Blob Storage cannot be used (${code ?? status ?? name}). ${remedy}`;
  return new RingsweepError('store_unavailable', detail);
}
