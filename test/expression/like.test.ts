import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileLike } from '../../src/expression/like.js';

const like = (text, pattern) => compileLike(Buffer.from(pattern))(Buffer.from(text));

/** The textbook table of which prefix of the pattern matches which prefix of the text. */
function reference(text: string[], pattern: string[]) {
  let row = [true, ...text.map(() => false)];
  for (const token of pattern) {
    const next = [token === '%' && row[0]];
    text.forEach((character, i) => {
      const fits = token === '_' || token.replace('\\', '') === character;
      next.push(token === '%' ? next[i] || row[i + 1] : row[i] && fits);
    });
    row = next;
  }
  return row.at(-1);
}

test('LIKE agrees with the textbook method on short patterns', () => {
  const texts = fc.array(fc.constantFrom('a', 'a', 'é', '\u{1F600}', '%', '\n'), { maxLength: 6 });
  const tokens = fc.constantFrom('a', 'é', '\u{1F600}', '%', '%', '_', '\\%');
  const property = fc.property(texts, fc.array(tokens, { maxLength: 6 }), (text, pattern) => {
    expect(like(text.join(''), pattern.join(''))).toBe(reference(text, pattern));
  });
  fc.assert(property, { seed: 1, numRuns: 10_000 });
});

test('LIKE agrees with the textbook method on stretches of more than 32 characters', () => {
  const texts = fc.array(fc.constantFrom('a', 'a', 'é'), { minLength: 130, maxLength: 150 });
  const property = fc.property(
    texts,
    fc.nat(99),
    fc.nat(99),
    fc.nat(150),
    (text, n, any, wrong) => {
      const stretch = text
        .slice(20, 51 + n)
        .map((c, i) => (i === any ? '_' : i === wrong ? 'a' : c));
      const pattern = ['%', ...stretch, '%'];
      expect(like(text.join(''), pattern.join(''))).toBe(reference(text, pattern));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('LIKE finishes on patterns that make a backtracking matcher hang', () => {
  const text = 'a'.repeat(200_000);
  expect(like(text, `${'%a'.repeat(10_000)}%b`)).toBe(false);
  expect(like(text, `%${'a_'.repeat(500)}b%`)).toBe(false);
  expect(like(text, `%${'a'.repeat(500)}b${'a'.repeat(500)}%`)).toBe(false);
});
