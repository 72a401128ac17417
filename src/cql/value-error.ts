/** A value that does not fit its type. The message names no place: the caller knows it. */
export class ValueError extends Error {
  override readonly name = 'ValueError';
}

const SHOWN_CHARACTERS = 60;

export function shorten(text: string): string {
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
}

/** `"18 87" is not an int`, and the reason where that alone would not explain it. */
export function misfit(text: string, type: string, reason?: string): ValueError {
  return shownMisfit(JSON.stringify(shorten(text)), type, reason);
}

export function shownMisfit(shown: string, type: string, reason?: string): ValueError {
  const article = /^[aeio]/.test(type) ? 'an' : 'a';
  const noun = type === 'text' || type === 'ascii' ? type : `${article} ${type}`;
  return new ValueError(`${shown} is not ${noun}${reason ? `: ${reason}` : ''}`);
}
