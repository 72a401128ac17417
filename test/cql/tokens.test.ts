import { expect, it } from 'vitest';
import { MAX_TOKEN, routingKey, tokenCell, tokenHigh, computeToken } from '../../src/cql/tokens.js';
import { ValueError } from '../../src/cql/value-error.js';

it('frames the parts of a composite key, and leaves a simple key bare', () => {
  const a = Buffer.from('a');
  expect(routingKey([a])).toEqual(a);
  expect(routingKey([a, Buffer.alloc(0)]).toString('hex')).toBe('00016100000000');
});

it('refuses a key that the server could not hold', () => {
  expect(() => computeToken([null])).toThrow(ValueError);
  expect(() => computeToken([Buffer.from('a'), Buffer.alloc(65_536)])).toThrow(ValueError);
});

it('moves a key that hashes to the minimum to the maximum', () => {
  // Found by running the hash backwards from -2^63.
  const key = [Buffer.from('ee961629b0b5ad1d319e18e83892dbed', 'hex')];
  expect([computeToken(key), tokenHigh(key)]).toEqual([MAX_TOKEN, 2 ** 31 - 1]);
});

it('binds a token as a bigint', () => {
  expect(tokenCell(-2n).toString('hex')).toBe('fffffffffffffffe');
});
