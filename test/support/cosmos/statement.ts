/** What the imitation needs to know of a statement, read from its text. */
export interface Statement {
  readonly cql: string;
  /**
   * The text in lower case with single spaces, each string as `''`, and each quoted name as `@n`,
   * so that no name or value can pass for a keyword.
   */
  readonly shape: string;
  readonly verb: string;
  readonly keyspace: string | undefined;
  readonly table: string | undefined;
  /** What stands between the verb and FROM, split at its commas. */
  readonly selectors: readonly string[];
  /** The WHERE clause, split at AND, with the number of each part's first marker. */
  readonly relations: readonly { text: string; marker: number }[];
  readonly strings: readonly string[];
  /** The name that a word of the shape stands for. */
  name(word: string): string;
}

export const markersIn = (shape: string) => shape.split('?').length - 1;

export function readStatement(cql: string): Statement {
  const names: string[] = [];
  const strings: string[] = [];
  const shape = cql
    .replace(/"((?:[^"]|"")*)"|'((?:[^']|'')*)'/g, (_, name?: string, text?: string) => {
      if (name !== undefined) return `@${names.push(name.replaceAll('""', '"')) - 1}`;
      strings.push(text!.replaceAll("''", "'"));
      return "''";
    })
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(/(token|ttl|writetime) \(/g, '$1(')
    .replace(/^ | ?;? ?$/g, '');
  const name = (word: string) => (word.startsWith('@') ? names[Number(word.slice(1))]! : word);

  const target = /(?:^update|^insert into| from) (?:([@\w]+)\.)?([@\w]+)/.exec(shape);
  const list = /^(?:select|delete) (.*?) ?\bfrom /.exec(shape)?.[1];
  const where =
    / where (.*?)(?= if | order by | (?:per partition )?limit | allow filtering|$)/.exec(shape);
  let marker = markersIn(shape.slice(0, where?.index));
  const relations = (where?.[1]?.split(' and ') ?? []).map((text) => {
    const first = marker;
    marker += markersIn(text);
    return { text, marker: first };
  });
  return {
    cql,
    shape,
    verb: shape.split(' ', 1)[0]!,
    keyspace: target?.[1] && name(target[1]),
    table: target?.[2] && name(target[2]),
    selectors: list ? list.split(/ ?, ?(?![^(]*\))/) : [],
    relations,
    strings,
    name,
  };
}

/** True for a read or write of a user's table: the requests that cost request units. */
export function isMetered({ verb, keyspace = '' }: Statement): boolean {
  return /^(select|insert|update|delete)$/.test(verb) && !/^system(_|$)/.test(keyspace);
}
