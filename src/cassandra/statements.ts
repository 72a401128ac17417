import { errors } from 'cassandra-driver';
import { bind } from './bound-statements.js';
import { dropWire, isUsable, sendFrame, type Wire } from './driver-internals.js';
import { classify, ERROR_CODES, isLoginLost } from './request-failures.js';
import { batchFrame, executeFrame, prepareFrame } from './request-frames.js';
import { Response, type NamedPage } from './response.js';
import { RequestFailure, type ReadRequest, type WriteRequest } from './session.js';

const MAX_PREPARED = 2000;
const MAX_PREPARES = 3;

/** How a read and a write differ. */
interface Call<T> {
  frame(ids: readonly Buffer[]): Buffer;
  readonly onTimeout: 'heavy' | 'passing';
  /** It carries a paging state. */
  readonly resumed: boolean;
  result(response: Response): T;
}

const chargeOf = ({ charge }: Response) => charge;

/** Sends prepared statements on a given connection. Its only retry is to prepare them again. */
export class Statements {
  /** An id is a hash of the text, so one node's serves for all: the others ask when they lack it. */
  readonly #ids = new Map<string, Buffer>();
  readonly #preparing = new WeakMap<Wire, Map<string, Promise<Buffer>>>();

  async read(wire: Wire, request: ReadRequest, timeoutMs: number): Promise<NamedPage> {
    const bound = bind([request]);
    return this.#execute(wire, bound.cqls, timeoutMs, {
      frame: (ids) => executeFrame(ids[0]!, bound, request.consistency, request),
      onTimeout: 'heavy',
      resumed: request.pageState !== undefined,
      result: (response) => response.page(),
    });
  }

  write(wire: Wire, { statements, consistency }: WriteRequest, timeoutMs: number): Promise<number> {
    return this.#execute(wire, statements.cqls, timeoutMs, {
      frame: (ids) =>
        ids.length === 1
          ? executeFrame(ids[0]!, statements, consistency)
          : batchFrame(ids, statements, consistency),
      onTimeout: 'passing',
      resumed: false,
      result: chargeOf,
    });
  }

  async #execute<T>(
    wire: Wire,
    cqls: readonly string[],
    timeoutMs: number,
    call: Call<T>,
  ): Promise<T> {
    let ids = this.#knownIds(cqls);
    for (let prepares = 0; ; prepares++) {
      if (ids) {
        const response = await exchange(wire, call.frame(ids), timeoutMs, call.onTimeout);
        if (response.error?.code !== ERROR_CODES.unprepared || prepares === MAX_PREPARES) {
          check(wire, response, call.resumed);
          return call.result(response);
        }
      }
      ids = await Promise.all(cqls.map((cql) => this.#prepare(wire, cql, timeoutMs)));
    }
  }

  #knownIds(cqls: readonly string[]): Buffer[] | undefined {
    const ids = new Array<Buffer>(cqls.length);
    for (let i = 0; i < ids.length; i++) {
      const cql = cqls[i]!;
      const id = i > 0 && cql === cqls[i - 1] ? ids[i - 1] : this.#ids.get(cql);
      if (!id) return undefined;
      ids[i] = id;
    }
    return ids;
  }

  #prepare(wire: Wire, cql: string, timeoutMs: number): Promise<Buffer> {
    const pending = this.#preparing.get(wire) ?? new Map<string, Promise<Buffer>>();
    this.#preparing.set(wire, pending);
    const ask = async () => {
      const response = await exchange(wire, prepareFrame(cql), timeoutMs, 'passing');
      check(wire, response, false);
      const id = response.preparedId();
      if (this.#ids.size >= MAX_PREPARED) this.#ids.clear();
      this.#ids.set(cql, id);
      return id;
    };
    const id = pending.get(cql) ?? ask().finally(() => pending.delete(cql));
    pending.set(cql, id);
    return id;
  }
}

function check(wire: Wire, { error }: Response, resumed: boolean): void {
  if (!error) return;
  // The next connection is refused at its login, and that has the secret read again.
  if (isLoginLost(error)) dropWire(wire);
  throw classify(error, resumed);
}

function exchange(
  wire: Wire,
  frame: Buffer,
  timeoutMs: number,
  onTimeout: 'heavy' | 'passing',
): Promise<Response> {
  return new Promise((resolve, reject) => {
    if (!isUsable(wire)) {
      reject(connectionLost());
      return;
    }
    sendFrame(wire, frame, timeoutMs, (error, raw) => {
      if (error instanceof errors.OperationTimedOutError) {
        // A connection that said nothing all that time is dead, though its socket is open.
        const silent = performance.now() - wire.heardAt > 0.9 * timeoutMs;
        if (silent) dropWire(wire);
        const message = `The database gave no answer in ${timeoutMs / 1000} s (timeout).`;
        reject(new RequestFailure(silent ? 'passing' : onTimeout, message));
        return;
      }
      if (error) {
        reject(connectionLost());
        return;
      }
      try {
        const { header, chunk, offset } = raw;
        resolve(new Response(header, chunk, offset, offset + header.bodyLength));
      } catch (fault) {
        reject(fault instanceof Error ? fault : connectionLost());
      }
    });
  });
}

function connectionLost(): RequestFailure {
  return new RequestFailure('passing', 'The connection to the database was lost.');
}
