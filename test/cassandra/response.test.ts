import { expect, test } from 'vitest';
import { Response } from '../../src/cassandra/response.js';

// Two rows of two cells, without metadata: ("ab", null) and ("", "c").
const BODY = Buffer.from(
  '00000002000000040000000200000002' + '000000026162ffffffff' + '000000000000000163',
  'hex',
);
/** The next response follows in the same buffer, as it does on a socket. */
const pageOf = (length) =>
  new Response({ opcode: 8, flags: 0 }, Buffer.concat([BODY, BODY]), 0, length).page();

test("a page's rows can be taken in any order, and more than once", () => {
  const { rows } = pageOf(BODY.length);
  const [first, last] = [
    [Buffer.from('ab'), null],
    [Buffer.alloc(0), Buffer.from('c')],
  ];
  expect([rows.at(-1), rows.at(0), rows.at(2), rows.at(-3)]).toEqual([
    last,
    first,
    undefined,
    undefined,
  ]);
  expect([...rows]).toEqual([first, last]);
});

test('a page that is cut short is a passing failure, and gives none of its rows', () => {
  for (let length = 0; length < BODY.length; length++)
    expect(() => pageOf(length), `${length} bytes`).toThrow(
      expect.objectContaining({ kind: 'passing' }),
    );
});
