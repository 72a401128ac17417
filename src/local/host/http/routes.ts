import { RingsweepError } from '../../../contract/errors.js';
import { SetupError } from '../../setup-error.js';
import type { AppFunction } from '../function-app.js';

export const ROUTE_PREFIX = 'api';

/** Most specific first. A route that has ended outranks one that goes on with a catch-all. */
const KINDS = ['literal', 'parameter', 'rest'] as const;

interface Segment {
  kind: (typeof KINDS)[number];
  text: string;
}

export interface Route {
  target: AppFunction;
  methods: string[];
  segments: Segment[];
}

export type Match =
  | { kind: 'found'; target: AppFunction; params: Record<string, string> }
  | { kind: 'none'; allowed: string[] };

function parseRoute(target: AppFunction): Route {
  const { route = target.name, methods = [] } = target.trigger;
  const refuse = (why: string) => new SetupError(`${target.name}: the route "${route}" ${why}.`);
  if (/^(admin|runtime)/i.test(route)) throw refuse('begins with a word that Azure reserves');
  const segments = [ROUTE_PREFIX, ...route.split('/')].map((text, index, all): Segment => {
    if (/^[^{}]+$/.test(text)) return { kind: 'literal', text: text.toLowerCase() };
    const [, star, name] = /^\{(\*?)(\w+)\}$/.exec(text) ?? [];
    if (!name || (star && index < all.length - 1)) {
      throw refuse('may hold only words, {name} and a final {*name} on the embedded host');
    }
    return { kind: star ? 'rest' : 'parameter', text: name };
  });
  return { target, methods: methods.map((method) => method.toUpperCase()), segments };
}

function overlap([a, ...restOfA]: Segment[], [b, ...restOfB]: Segment[]): boolean {
  if (a?.kind === 'rest' || b?.kind === 'rest') return true;
  if (!a || !b) return !a && !b;
  if (a.kind === 'literal' && b.kind === 'literal' && a.text !== b.text) return false;
  return overlap(restOfA, restOfB);
}

/** Azure tries routes in the order of their functions' names, not the most specific first. */
function requireNameOrder(specific: Route, general: Route): void {
  const [first, second] = [specific.target.name, general.target.name];
  if (first < second && first.toLowerCase() < second.toLowerCase()) return;
  if (!specific.methods.some((method) => general.methods.includes(method))) return;
  if (!overlap(specific.segments, general.segments)) return;
  throw new SetupError(
    `On Azure, which tries routes in order of function name, ${second} would take the requests ` +
      `of ${first}. Give ${second} a name that sorts later.`,
  );
}

export function parseRoutes(functions: Iterable<AppFunction>): Route[] {
  const rank = ({ segments }: Route) => segments.map(({ kind }) => KINDS.indexOf(kind)).join('');
  const routes = [...functions].map(parseRoute).sort((a, b) => rank(a).localeCompare(rank(b)));
  for (const [index, route] of routes.entries()) {
    for (const later of routes.slice(index + 1)) requireNameOrder(route, later);
  }
  return routes;
}

function bind(segments: Segment[], parts: string[]): Record<string, string> | undefined {
  const params: Record<string, string> = {};
  for (const [index, { kind, text }] of segments.entries()) {
    if (kind === 'rest') {
      // As on Azure, a catch-all that catches nothing is absent.
      const rest = parts.slice(index).join('/');
      return rest ? { ...params, [text]: rest } : params;
    }
    const part = parts[index];
    if (!part || (kind === 'literal' && part.toLowerCase() !== text)) return undefined;
    if (kind === 'parameter') params[text] = part;
  }
  const left = parts.slice(segments.length);
  return left.length <= 1 && !left[0] ? params : undefined;
}

/** `path` is as it was sent. It is split before it is decoded, so `%2F` separates nothing. */
export function matchRoute(routes: readonly Route[], method: string, path: string): Match {
  let parts: string[];
  try {
    parts = path.split('/').slice(1).map(decodeURIComponent);
  } catch {
    throw new RingsweepError(
      'invalid_request',
      'The path is not percent-encoded UTF-8. Write a percent sign as %25.',
    );
  }
  const allowed = new Set<string>();
  for (const { target, methods, segments } of routes) {
    const params = bind(segments, parts);
    if (!params) continue;
    if (methods.includes(method)) return { kind: 'found', target, params };
    for (const other of methods) allowed.add(other);
  }
  return { kind: 'none', allowed: [...allowed] };
}
