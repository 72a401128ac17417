import { createHash, type Hash } from 'node:crypto';
import { ITEMS_PER_STEP, runAtOnce, runInSlices, type Steps } from '../concurrency/steps.js';
import { RingsweepError } from '../contract/errors.js';
import { isJsonObject, stringifyJson, type Json } from '../contract/json.js';
import { Document } from '../store/documents.js';
import type { Store } from '../store/store.js';

interface Claim {
  readonly jobId: string;
  readonly request: string;
}

const digest = (text: string) => createHash('sha256').update(text).digest('hex');

/** The same for any order of an object's keys. */
export function digestJson(value: object): string {
  return runAtOnce(digestInSteps(value));
}

function* digestInSteps(value: object): Steps<string> {
  const hash = createHash('sha256');
  yield* hashJson(hash, value as Json);
  return hash.digest('hex');
}

/** Hashes the text of `inKeyOrder(value)`, which stored claims depend on, a part at a time. */
function* hashJson(hash: Hash, value: Json): Steps {
  if (Array.isArray(value)) {
    hash.update('[');
    for (let at = 0; at < value.length; at += ITEMS_PER_STEP) {
      const part = stringifyJson(inKeyOrder(value.slice(at, at + ITEMS_PER_STEP)));
      hash.update((at > 0 ? ',' : '') + part.slice(1, -1));
      yield;
    }
    hash.update(']');
  } else if (isJsonObject(value)) {
    hash.update('{');
    // An object lists the keys that are whole numbers first, whatever order they were given in.
    const members = Object.entries<Json | undefined>(Object.fromEntries(sortEntries(value)));
    let comma = '';
    for (const [key, item] of members) {
      if (item === undefined) continue;
      hash.update(`${comma}${JSON.stringify(key)}:`);
      yield* hashJson(hash, item);
      comma = ',';
    }
    hash.update('}');
  } else {
    hash.update(stringifyJson(value));
  }
}

export function claimDocument(store: Store, keyDigest: string): Document<Claim> {
  return new Document(store.state, `keys/${keyDigest}.json`, { kind: 'idempotencyClaim' });
}

/** Ties an `Idempotency-Key` to one request and one job. */
export class Idempotency {
  readonly keyDigest: string;
  readonly #request: string;
  readonly #claim: Document<Claim>;

  static async open(store: Store, key: string, request: object): Promise<Idempotency> {
    return new Idempotency(store, key, await runInSlices(digestInSteps(request)));
  }

  private constructor(store: Store, key: string, requestDigest: string) {
    this.keyDigest = digest(key);
    this.#request = requestDigest;
    this.#claim = claimDocument(store, this.keyDigest);
  }

  async jobId(): Promise<string | undefined> {
    const found = await this.#claim.read();
    return found && this.#checked(found.value);
  }

  /** Gives the id that the key belongs to: this one, unless another came first. */
  async claim(jobId: string): Promise<string> {
    return this.#checked(await this.#claim.create({ jobId, request: this.#request }));
  }

  #checked({ jobId, request }: Claim): string {
    if (request === this.#request) return jobId;
    const detail = `This Idempotency-Key started the job ${jobId} with another request. Use a new key for a new request.`;
    throw new RingsweepError('idempotency_conflict', detail);
  }
}

function inKeyOrder(value: Json): Json {
  if (Array.isArray(value)) return value.map(inKeyOrder);
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(sortEntries(value).map(([key, item]) => [key, inKeyOrder(item)]));
}

function sortEntries(object: Record<string, Json>): [string, Json][] {
  return Object.entries(object).sort(([a], [b]) => (a < b ? -1 : 1));
}
