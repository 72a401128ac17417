const LABEL = /^(?:(?:grand )?totals?|sum|summe|gesamt):?$/i;
const FIRST_LETTERS = new Set(Buffer.from('gstGST'));

/** True for the word that opens a spreadsheet's row of sums. Quick to say no. */
export function isTotalLabel(bytes: Buffer, start: number, end: number): boolean {
  if (end - start < 3 || end - start > 13 || bytes[start + 2]! < 0x41) return false;
  return FIRST_LETTERS.has(bytes[start]!) && LABEL.test(bytes.toString('latin1', start, end));
}
