import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ABSENT, ByteReader, ByteWriter, NULL } from '../../src/cql/bytes.js';
import { ChunkWriter, encodeChanges, PLACE } from '../../src/sweep/change-writer.js';
import { Changes, decodeChanges } from '../../src/sweep/change-reader.js';

const SEEDED = { seed: 9, numRuns: 300 };

// Lengths on both sides of each point at which copying changes its method.
const bytes = fc
  .constantFrom(0, 1, 3, 4, 16, 17, 251, 252, 253, 5000)
  .chain((length) => fc.nat(2).map((seed) => Buffer.alloc(length, `${seed}abcdefg`)));
const cell = fc.option(bytes);
const change = fc.record(
  {
    kind: fc.constantFrom('regular', 'static', 'wide'),
    key: fc.array(bytes, { minLength: 1, maxLength: 3 }),
    weight: fc.nat(),
    readAt: fc.integer({ min: 0, max: 2 ** 42 }),
    before: fc.array(cell, { maxLength: 3 }),
    after: fc.array(fc.option(cell, { nil: undefined }), { maxLength: 4 }),
    expiries: fc.array(fc.constantFrom(Infinity, 1.8e12), { maxLength: 3 }),
    hadNoOtherCells: fc.boolean(),
  },
  { noNullPrototype: true },
);
const chunk = fc.array(change, { maxLength: 6 });

const hex = (cells) => cells.map((each) => each && each.toString('hex'));
const shown = ({ key, before, after, ...rest }) => ({
  ...rest,
  cells: [key, before, after].map(hex),
});

test('changes come back from a chunk as they went in', () => {
  fc.assert(
    fc.property(chunk, (list) => {
      expect(decodeChanges(encodeChanges(list)).map(shown)).toEqual(list.map(shown));
    }),
    SEEDED,
  );
});

test('what is read from the bytes agrees with the decoded change, in any order', () => {
  fc.assert(
    fc.property(chunk, (list) => {
      const changes = new Changes(encodeChanges(list));
      for (const [index, { key, after, expiries }] of [...list.entries()].reverse()) {
        changes.seek(index);
        const slots = [...after.keys()].reverse();
        const out = new ByteWriter(1);
        changes.copyKey(out);
        changes.copyAfter(out, slots);
        const copied = new ByteReader(out.bytes()).cells(key.length + after.length);
        expect(hex(copied)).toEqual(hex([...key, ...after.toReversed()]));
        expect(changes.keyBytes).toBe(Buffer.concat(key).length);
        expect(changes.hasAfter(NULL)).toBe(after.includes(null));
        expect(changes.hasAfter(ABSENT)).toBe(after.includes(undefined));
        const distinct = new Set(expiries);
        expect(changes.soleExpiry).toBe(distinct.size > 1 ? undefined : (expiries[0] ?? Infinity));
        expect(list.map((_, other) => changes.sharesKey(other, 1))).toEqual(
          list.map((other) => other.key[0].equals(key[0])),
        );
      }
    }),
    SEEDED,
  );
});

const FORMAT_1 = Buffer.from(
  '00000001' +
    '300100020001000200000000000000004278bcfe56800000' +
    '000000016bffffffff0000000176fffffffe' +
    '7ff0000000000000427a3185c5000000',
  'hex',
);

test('a chunk of format 1 opens whole', () => {
  expect(decodeChanges(FORMAT_1)).toStrictEqual([
    {
      kind: 'static',
      key: [Buffer.from('k')],
      weight: 0,
      readAt: 1.7e12,
      before: [null],
      after: [Buffer.from('v'), undefined],
      expiries: [Infinity, 1.8e12],
      hadNoOtherCells: true,
    },
  ]);
});

test('a chunk that is cut short anywhere is refused before any of it is used', () => {
  for (let length = 5; length < FORMAT_1.length; length++)
    expect(() => new Changes(FORMAT_1.subarray(0, length)), `${length} bytes`).toThrow(RangeError);
});

test('an image and the date of an undo come back, and only they or a place raise the format', () => {
  const extras = fc.record({ image: change, writtenAt: fc.nat() }, { requiredKeys: [] });
  fc.assert(
    fc.property(change, extras, fc.boolean(), (plain, { image, writtenAt }, backdated) => {
      const dated = writtenAt === undefined ? plain : { ...plain, writtenAt, backdated };
      const bytes = encodeChanges([{ ...dated, image }, plain]);
      expect(bytes.readInt32BE(0)).toBe(image || dated !== plain ? 2 : 1);
      const changes = new Changes(bytes);
      changes.mark(1, PLACE.follows);
      expect(bytes.readInt32BE(0)).toBe(2);
      expect(changes.all().map(shown)).toEqual([dated, plain].map(shown));

      changes.seek(0);
      expect(changes.datedAt).toBe(dated.backdated ? writtenAt + 1 : plain.readAt);
      const images = new ChunkWriter();
      changes.copyImage(images);
      expect(images.bytes()).toEqual(encodeChanges(image ? [image] : []));
    }),
    SEEDED,
  );
});
