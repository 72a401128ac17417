import { RingsweepError } from '../contract/errors.js';

export function changed(name: string): RingsweepError {
  const detail = `${JSON.stringify(name)} was replaced or changed while it was in use. Start again.`;
  return new RingsweepError('file_changed', detail);
}

/** Why an append was refused, given the object's size, or undefined if there is none. */
export function wrongOffset(name: string, offset: number, size?: number): RingsweepError {
  const reason =
    size === undefined
      ? 'it does not exist. Send its first piece without an offset'
      : size === offset
        ? 'it was replaced meanwhile'
        : `it is ${size} bytes long. Carry on from there`;
  const detail = `Cannot append to ${JSON.stringify(name)} at offset ${offset}: ${reason}.`;
  return new RingsweepError('file_conflict', detail);
}
