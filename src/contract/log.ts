/** Writes one structured line. Fields hold ids, counts and codes: never secrets or row values. */
export type Log = (
  level: 'info' | 'warn' | 'error',
  event: string,
  fields?: Readonly<Record<string, string | number | boolean | null>>,
) => void;
