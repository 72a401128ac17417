const ITEM = 'ringsweep.key';

let key: string | undefined;

export const currentKey = () => key;

export function setKey(given: string): void {
  key = given;
  try {
    sessionStorage.setItem(ITEM, given);
  } catch {
    // With storage blocked, the key lasts until the page is left.
  }
}

/** Moves `?code=` to where no link, bookmark or screenshot shows it. */
export function takeKeyFromAddress(): void {
  const given = new URLSearchParams(location.search).get('code');
  history.replaceState(null, '', location.pathname + location.hash);
  try {
    key = sessionStorage.getItem(ITEM) ?? undefined;
  } catch {
    key = undefined;
  }
  if (given) setKey(given);
}
