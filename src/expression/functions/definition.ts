import type { Json } from '../../contract/json.js';
import type { Cell, CqlType } from '../../cql/types.js';
import { ValueError } from '../../cql/value-error.js';
import { MAX_TEXT_BYTES } from '../limits.js';

/**
 * One type, or a family of them. `bytes` is text or a blob, and `sized` a collection too. `fixed`
 * is text that depends on no column, such as a pattern, and so is checked before the job exists.
 */
export type Parameter = CqlType | 'instant' | 'number' | 'bytes' | 'sized' | 'fixed';

/** What is known of an argument before any row is read. */
export interface Argument {
  readonly type: CqlType;
  readonly constant: Buffer | undefined;
}

/** A function that gives null when any argument is null, or is a number or instant of no bytes. */
export interface Definition {
  readonly takes: readonly Parameter[];
  /** The values of the last arguments, where they may be left out. */
  readonly defaults?: readonly Json[];
  readonly gives: CqlType | ((first: CqlType) => CqlType);
  /** Throws ValueError on a constant that no row could make right. */
  compile(...known: Argument[]): (...cells: Buffer[]) => Cell;
}

export type Definitions = Readonly<Record<string, Definition>>;

/** The text of a `fixed` argument. */
export function fixedText({ constant }: Argument): string {
  return constant!.toString();
}

/** Replacements multiply a text's length, so a few of them nested would fill the memory. */
export function checkResultLength(length: number): void {
  if (length <= MAX_TEXT_BYTES) return;
  throw new ValueError(`a replacement would make a text of more than ${MAX_TEXT_BYTES} bytes`);
}
