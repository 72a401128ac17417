import { readFileSync } from 'node:fs';

export const readPage = (name) =>
  readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), 'utf8');

/** The rows of every table in the text whose first heading is this. */
export function rowsUnder(heading, text) {
  const cellsOf = (line) =>
    line
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => cell.trim().replace(/^`|`$/g, '').replaceAll('\\|', '|'));
  const tables = text.split(/\r?\n\r?\n/).map((block) => block.trim().split(/\r?\n/).map(cellsOf));
  const rows = tables.filter(([head]) => head[0] === heading).flatMap((lines) => lines.slice(2));
  if (rows.length === 0) throw new Error(`the page has no table of ${heading}`);
  return rows;
}
