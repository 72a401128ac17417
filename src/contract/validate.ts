import { closest, distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { RingsweepError, type FieldError } from './errors.js';
import { isJsonObject, JsonNumber, type Json } from './json.js';

const MOST_ERRORS = 20;

/** Checks a request against its schema, failing with `invalid_request` and every field at fault. */
export function validate<S extends z.ZodType>(schema: S, input: Json): z.output<S> {
  const parsed = schema.safeParse(withPlainNumbers(input), { reportInput: true });
  if (parsed.success) return parsed.data;
  const errors = parsed.error.issues
    .slice(0, MOST_ERRORS)
    .flatMap((issue) => describe(schema, issue))
    .slice(0, MOST_ERRORS);
  const detail = errors.map(({ path, message }) => (path ? `${path}: ${message}` : message));
  throw new RingsweepError('invalid_request', detail.join('; '), errors);
}

/** `1e7` is a fine TTL. Only the user's data, in `rows` and `params`, needs its digits kept. */
function withPlainNumbers(value: Json): Json {
  if (value instanceof JsonNumber) return Number(value.text);
  if (!isJsonObject(value)) return value;
  const entries = Object.entries(value).map(([key, item]): [string, Json] => [
    key,
    key === 'rows' || key === 'params' ? item : withPlainNumbers(item),
  ]);
  return Object.fromEntries(entries);
}

function describe(schema: z.ZodType, issue: z.core.$ZodIssue): FieldError[] {
  if (issue.code === 'unrecognized_keys') {
    const known = fieldsAt(schema, issue.path);
    return issue.keys.map((key) => ({
      path: pathText([...issue.path, key.slice(0, 100)]),
      message: `unknown field${suggestion(key.slice(0, 100), known)}`,
    }));
  }
  const missing = issue.code === 'invalid_type' && issue.input === undefined;
  return [{ path: pathText(issue.path), message: missing ? 'is required' : issue.message }];
}

interface Nested {
  shape?: Record<PropertyKey, Nested | undefined>;
  unwrap?: () => Nested;
}

function fieldsAt(schema: z.ZodType, path: readonly PropertyKey[]): string[] {
  const findShape = (node?: Nested) => (node?.unwrap?.() ?? node)?.shape;
  const node = path.reduce<Nested | undefined>((at, key) => findShape(at)?.[key], schema as Nested);
  return Object.keys(findShape(node) ?? {});
}

function suggestion(key: string, known: string[]): string {
  if (known.length === 0) return '';
  const nearest = closest(key, known);
  return distance(key, nearest) <= 2 ? `; did you mean ${nearest}?` : '';
}

function pathText(path: readonly PropertyKey[]): string {
  return path
    .map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at ? '.' : ''}${String(key)}`))
    .join('');
}
