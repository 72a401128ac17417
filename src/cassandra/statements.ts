import { errors } from 'cassandra-driver';
import { dropWire, isUsable, sendFrame, type Wire } from './driver-internals.js';
import { classify, ERROR_CODES, isLoginLost } from './request-failures.js';
import { batchFrame, executeFrame, prepareFrame } from './request-frames.js';
import { Response, type NamedPage } from './response.js';
import { RequestFailure, type ReadRequest, type Statement, type WriteRequest } from './session.js';

const MAX_PREPARED = 2000;
const MAX_PREPARES = 3;

/** Sends prepared statements on a given connection. Its only retry is to prepare them again. */
export class Statements {
  /** An id is a hash of the text, so one node's serves for all: the others ask when they lack it. */
  private readonly ids = new Map<string, Buffer>();
  private readonly preparing = new WeakMap<Wire, Map<string, Promise<Buffer>>>();

  async read(wire: Wire, request: ReadRequest, timeoutMs: number): Promise<NamedPage> {
    const { values, consistency } = request;
    const build = (ids: Buffer[]) => executeFrame(ids[0]!, values, consistency, request);
    const response = await this.execute(wire, [request], build, timeoutMs, 'heavy');
    check(wire, response, request.pageState !== undefined);
    return response.page();
  }

  async write(wire: Wire, request: WriteRequest, timeoutMs: number): Promise<number> {
    const { statements, consistency } = request;
    const build = (ids: Buffer[]) =>
      ids.length === 1
        ? executeFrame(ids[0]!, statements[0]!.values, consistency)
        : batchFrame(ids, statements, consistency);
    const response = await this.execute(wire, statements, build, timeoutMs, 'passing');
    check(wire, response, false);
    return response.charge;
  }

  private async execute(
    wire: Wire,
    statements: readonly Statement[],
    build: (ids: Buffer[]) => Buffer,
    timeoutMs: number,
    onTimeout: 'heavy' | 'passing',
  ): Promise<Response> {
    let ids = this.knownIds(statements);
    for (let prepares = 0; ; prepares++) {
      if (ids) {
        const response = await exchange(wire, build(ids), timeoutMs, onTimeout);
        const unprepared = response.error?.code === ERROR_CODES.unprepared;
        if (!unprepared || prepares === MAX_PREPARES) return response;
      }
      ids = await Promise.all(statements.map(({ cql }) => this.prepare(wire, cql, timeoutMs)));
    }
  }

  private knownIds(statements: readonly Statement[]): Buffer[] | undefined {
    const ids = new Array<Buffer>(statements.length);
    for (let i = 0; i < ids.length; i++) {
      const { cql } = statements[i]!;
      const id = i > 0 && cql === statements[i - 1]!.cql ? ids[i - 1] : this.ids.get(cql);
      if (!id) return undefined;
      ids[i] = id;
    }
    return ids;
  }

  private prepare(wire: Wire, cql: string, timeoutMs: number): Promise<Buffer> {
    const pending = this.preparing.get(wire) ?? new Map<string, Promise<Buffer>>();
    this.preparing.set(wire, pending);
    const ask = async () => {
      const response = await exchange(wire, prepareFrame(cql), timeoutMs, 'passing');
      check(wire, response, false);
      const id = response.preparedId();
      if (this.ids.size >= MAX_PREPARED) this.ids.clear();
      this.ids.set(cql, id);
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
