/** Rows as aligned text, one line each, under a header. */
export function textTable<Row>(
  columns: readonly (keyof Row & string)[],
  rows: readonly Row[],
): string[] {
  if (rows.length === 0) return ['(no rows)'];
  const cells = [columns, ...rows.map((row) => columns.map((column) => String(row[column])))];
  const widths = columns.map((_, index) => Math.max(...cells.map((line) => line[index]!.length)));
  return cells
    .toSpliced(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    )
    .map((line) =>
      line
        .map((cell, index) => cell.padEnd(widths[index]!))
        .join('  ')
        .trimEnd(),
    );
}
