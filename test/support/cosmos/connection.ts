import type { Socket } from 'node:net';
import { computeToken } from '../../../src/cql/tokens.js';
import type { Account, Known } from './account.js';
import { CODE, Refusal, failure } from './errors.js';
import { read } from './reads.js';
import { readBatch, readCall, type Source } from './requests.js';
import { bare, readPrepared, withCharge } from './results.js';
import { findPartition, shifted } from './ring.js';
import { checkBatch, checkStatement } from './rules.js';
import { isMetered, readStatement, type Statement } from './statement.js';
import { readColumns, disguiseLocal, feedRanges, isFeedRanges } from './system-tables.js';
import { writeCharge } from './throughput.js';
import { Upstream } from './upstream.js';
import { FLAG, OPCODE, REQUEST, RESPONSE, Reader, bytes, message } from './wire.js';
import { onFrames, sendFrame, shortBytes, string } from './wire.js';
import type { Frame, Message, Value } from './wire.js';

const AUTHENTICATOR = 'org.apache.cassandra.auth.PasswordAuthenticator';

const unprepared = (id: Source) =>
  failure(CODE.unprepared, 'Unknown prepared statement', shortBytes(Buffer.from(id)));

/** One client, and the connection to Cassandra that serves it. */
export class Connection {
  readonly upstream: Upstream;
  username = '';
  /** Its key was rotated away, and every request is answered "unauthorized". */
  revoked = false;
  readonly #socket: Socket;
  #password = '';

  constructor(
    socket: Socket,
    readonly account: Account,
    cassandraPort: number,
  ) {
    this.#socket = socket;
    this.upstream = new Upstream(cassandraPort, (event) => sendFrame(socket, RESPONSE, -1, event));
    for (const end of [socket, this.upstream.socket]) {
      end.on('error', () => this.drop()).on('close', () => this.drop());
    }
    onFrames(socket, (frame) => void this.#serve(frame));
  }

  drop(): void {
    this.#socket.destroy();
    this.upstream.socket.destroy();
  }

  async #serve(frame: Frame): Promise<void> {
    let answer: Message;
    try {
      answer = await this.#answer(frame);
    } catch (error) {
      // A fault of the imitation's own is listed too, so that it fails the test that met it.
      const refusal = error instanceof Refusal ? error : new Refusal(String(error), '(unread)');
      this.account.stats.refused.push({ statement: refusal.statement, reason: refusal.message });
      answer = failure(refusal.code, refusal.message);
    }
    if (answer.flags & FLAG.payload && this.account.strikes('dropConnections')) this.drop();
    else sendFrame(this.#socket, RESPONSE, frame.stream, answer);
  }

  #answer(frame: Frame): Message | Promise<Message> {
    if (frame.version !== REQUEST) {
      return failure(CODE.protocol, `Invalid or unsupported protocol version (${frame.version})`);
    }
    const request = bare(frame, false);
    const asksCompression = request.opcode === OPCODE.startup && request.body.includes('COMPRESS');
    if (asksCompression || frame.flags & FLAG.compressed) {
      throw new Refusal(
        'Cql request had unsupported headers Compression',
        'STARTUP',
        CODE.protocol,
      );
    }
    if (request.opcode === OPCODE.options) return this.upstream.send(request);
    if (request.opcode === OPCODE.startup) {
      return this.upstream.ready.then(() => message(OPCODE.authenticate, string(AUTHENTICATOR)));
    }
    if (request.opcode === OPCODE.authResponse) return this.#logIn(request);
    if (!this.username || this.revoked) return failure(CODE.unauthorized, 'Unauthorized (401)');
    if (this.account.acceptsToken?.(this.#password) === false) {
      return failure(CODE.unauthorized, 'The token has expired');
    }
    if (request.opcode === OPCODE.prepare) return this.#prepare(request);
    if (request.opcode === OPCODE.batch) return this.#batch(request);
    const isCall = request.opcode === OPCODE.query || request.opcode === OPCODE.execute;
    return isCall ? this.#call(request) : this.upstream.send(request);
  }

  #logIn({ body }: Message): Message {
    const [, username, password = ''] = String(new Reader(body).value()).split('\0');
    const isRight = this.account.acceptsToken?.(password) ?? password === this.account.password;
    if (!username || !isRight) {
      this.account.stats.failedLogins++;
      return failure(CODE.credentials, 'Username and/or password are incorrect');
    }
    this.account.stats.logins++;
    this.username = username;
    this.#password = password;
    return message(OPCODE.authSuccess, bytes(null));
  }

  async #check(cql: string): Promise<Statement> {
    const statement = readStatement(cql);
    checkStatement(
      statement,
      isMetered(statement) ? await readColumns(this.upstream, statement) : [],
    );
    return statement;
  }

  async #prepare(request: Message): Promise<Message> {
    const statement = await this.#check(new Reader(request.body).longString());
    const answer = isFeedRanges(statement)
      ? feedRanges(statement).prepare()
      : await this.upstream.send(request);
    const prepared = readPrepared(answer);
    if (prepared) {
      const { id, keyMarkers } = prepared;
      this.account.prepared.set(id.toString('hex'), { ...statement, keyMarkers });
    }
    return answer;
  }

  async #find(source: Source): Promise<Known | undefined> {
    if (typeof source !== 'string') return this.account.prepared.get(source.toString('hex'));
    return { ...(await this.#check(source)), keyMarkers: [] };
  }

  async #call(request: Message): Promise<Message> {
    const call = readCall(request);
    const statement = await this.#find(call.source);
    if (!statement) return unprepared(call.source);
    if (isFeedRanges(statement)) {
      return feedRanges(statement).rows(call.values, this.account.provisioning.physicalPartitions);
    }
    if (!isMetered(statement)) {
      const answer = await this.upstream.send(request);
      const isLocal = statement.keyspace === 'system' && statement.table === 'local';
      return isLocal ? disguiseLocal(answer) : answer;
    }
    if (statement.verb !== 'select') return this.#write(request, [{ statement, ...call }]);
    return read(this, statement, call, this.#physicalPartition(statement, call.values));
  }

  async #batch(request: Message): Promise<Message> {
    const { logged, calls } = readBatch(request);
    const writes = [];
    for (const { source, values } of calls) {
      const statement = await this.#find(source);
      if (!statement) return unprepared(source);
      writes.push({ statement, values });
    }
    const partitions = writes.map(({ statement: { keyspace, table, keyMarkers }, values }) =>
      JSON.stringify([keyspace, table, keyMarkers.map((i) => values[i]?.toString('hex'))]),
    );
    checkBatch(`BATCH ${writes[0]?.statement.cql ?? ''}`, logged, partitions);
    return this.#write(request, writes);
  }

  async #write(request: Message, writes: { statement: Known; values: readonly Value[] }[]) {
    const first = writes[0]!;
    const partition = this.#physicalPartition(first.statement, first.values);
    const charge = this.account.admit(first.statement, partition, this.username);
    if (typeof charge !== 'function') return charge;
    let requestUnits = 0;
    for (const { statement, values } of writes) {
      const size = values.reduce((sum, value) => sum + (value?.length ?? 0), 0);
      requestUnits += writeCharge(statement.verb, size);
    }
    charge(requestUnits);
    const answer = await this.upstream.send(request);
    return answer.opcode === OPCODE.error ? answer : withCharge(answer, requestUnits);
  }

  /** The first, for a statement whose partition key is not bound. */
  #physicalPartition({ keyMarkers }: Known, values: readonly Value[]): number {
    const { physicalPartitions } = this.account.provisioning;
    const key = keyMarkers.map((i) => values[i] ?? null);
    if (physicalPartitions === 1 || key.length === 0 || key.includes(null)) return 0;
    return findPartition(shifted(computeToken(key)), physicalPartitions);
  }
}
