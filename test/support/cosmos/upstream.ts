import { connect, type Socket } from 'node:net';
import { bare } from './results.js';
import { OPCODE, REQUEST, message, onFrames, sendFrame, short, string } from './wire.js';
import type { Message } from './wire.js';

/** A connection to the real Cassandra. Requests on one that has closed are never answered. */
export class Upstream {
  readonly socket: Socket;
  readonly ready: Promise<Message>;
  readonly #waiting = new Map<number, (answer: Message) => void>();
  #stream = 0;

  constructor(port: number, onEvent: (event: Message) => void) {
    this.socket = connect({ host: '127.0.0.1', port, noDelay: true });
    onFrames(this.socket, (frame) => {
      if (frame.stream < 0) return onEvent(frame);
      this.#waiting.get(frame.stream)?.(bare(frame, true));
      this.#waiting.delete(frame.stream);
    });
    this.ready = this.send(
      message(OPCODE.startup, short(1), string('CQL_VERSION'), string('3.0.0')),
    );
  }

  send(request: Message): Promise<Message> {
    do this.#stream = (this.#stream + 1) % 0x8000;
    while (this.#waiting.has(this.#stream));
    sendFrame(this.socket, REQUEST, this.#stream, request);
    return new Promise((resolve) => this.#waiting.set(this.#stream, resolve));
  }
}
