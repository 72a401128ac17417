import { JsonNumber, stringifyJson } from '../contract/json.js';

/** JSON for a request. What `JSON.stringify` would turn into null or `{}` is kept, or refused. */
export function encodeBody(body: object): string {
  return stringifyJson(exact(body, ''));
}

function exact(value: unknown, path: string): unknown {
  if (typeof value === 'bigint') return new JsonNumber(value.toString());
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value === 'function' || typeof value === 'symbol')
    throw new TypeError(`${path}: a ${typeof value} cannot be sent`);
  if (typeof value !== 'object' || value === null || value instanceof JsonNumber) return value;
  if (value instanceof Date && Number.isNaN(value.getTime()))
    throw new TypeError(`${path}: the Date is not valid`);
  if (value instanceof Uint8Array)
    return `0x${Array.from(value, (byte) => byte.toString(16).padStart(2, '0')).join('')}`;
  if (Array.isArray(value) || value instanceof Set)
    return Array.from(value as Iterable<unknown>, (item, at) => exact(item, `${path}[${at}]`));
  if ('toJSON' in value && typeof value.toJSON === 'function')
    return (value as { toJSON(): unknown }).toJSON();

  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(
    entries.map(([key, item]) => {
      const plain = exact(key, path);
      const name = typeof plain === 'string' ? plain : stringifyJson(plain);
      return [name, exact(item, path ? `${path}.${name}` : name)];
    }),
  );
}
