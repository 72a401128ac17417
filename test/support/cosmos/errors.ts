import { randomUUID } from 'node:crypto';
import { OPCODE, int, message, string, type Message } from './wire.js';

export const CODE = {
  server: 0x0000,
  protocol: 0x000a,
  credentials: 0x0100,
  overloaded: 0x1001,
  unauthorized: 0x2100,
  invalid: 0x2200,
  unprepared: 0x2500,
} as const;

export function failure(code: number, text: string, ...details: Buffer[]): Message {
  return message(OPCODE.error, int(code), string(text), ...details);
}

/** Something that Cosmos DB does not do. It is answered as an error, and listed. */
export class Refusal extends Error {
  constructor(
    reason: string,
    readonly statement: string,
    readonly code: number = CODE.invalid,
  ) {
    super(reason);
  }
}

/** The message as users have logged it, with its quote that is never closed. */
export function rateTooLarge(retryAfterMs: number | undefined): Message {
  const id = randomUUID();
  const retry = retryAfterMs === undefined ? '' : ` RetryAfterMs=${retryAfterMs},`;
  return failure(
    CODE.overloaded,
    `Request rate is large: ActivityID=${id},${retry} Additional details='Response status code ` +
      `does not indicate success: TooManyRequests (429); Substatus: 3200; ActivityId: ${id}; ` +
      'Reason: ({\n  "Errors": [\n    "Request rate is large. More Request Units may be needed, ' +
      'so no changes were made. Please retry this request later. Learn more: ' +
      'http://aka.ms/cosmosdb-error-429"\n  ]\n});',
  );
}
