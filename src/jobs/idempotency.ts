import { createHash } from 'node:crypto';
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
  return digest(stringifyJson(inKeyOrder(value as Json)));
}

export function claimDocument(store: Store, keyDigest: string): Document<Claim> {
  return new Document(store.state, `keys/${keyDigest}.json`, { kind: 'idempotencyClaim' });
}

/** Ties an `Idempotency-Key` to one request and one job. */
export class Idempotency {
  readonly keyDigest: string;
  readonly #request: string;
  readonly #claim: Document<Claim>;

  constructor(store: Store, key: string, request: object) {
    this.keyDigest = digest(key);
    this.#request = digestJson(request);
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
  const entries = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(entries.map(([key, item]) => [key, inKeyOrder(item)]));
}
