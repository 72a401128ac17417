// Works out what Azure would create from a compiled template, with the few functions that ours uses.
// Values that only Azure knows come back as `<resource name>.<property>`.
import { createHash } from 'node:crypto';

export const SUBSCRIPTION = '/subscriptions/ours';
export const ACCOUNT_KEY = 'the-account-key';

const hash = (...parts) => createHash('sha256').update(parts.join('\n')).digest('hex');
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object ?? {}).map(([key, value]) => [key, change(value, key)]));

function idOf(scope, type, ...names) {
  const [provider, ...kinds] = type.split('/');
  return `${scope}/providers/${provider}/${kinds.map((kind, i) => `${kind}/${names[i]}`).join('/')}`;
}

/** Parses `call(arguments).member[index]` into a function of the template's functions. */
function parse(text) {
  const tokens = text.match(/'(?:[^']|'')*'|[\w$-]+|\S/g);
  const take = (token) => tokens[0] === token && tokens.shift();
  function expression() {
    const first = tokens.shift();
    if (first.startsWith("'")) return () => first.slice(1, -1).replaceAll("''", "'");
    if (!take('(')) return () => Number(first);
    const args = [];
    while (!take(')')) if (!take(',')) args.push(expression());
    let value = (functions) => {
      if (first === 'if') return args[args[0](functions) ? 1 : 2](functions);
      if (first === 'lambda')
        return (item) => args[1]({ ...functions, lambdaVariables: () => item });
      if (!functions[first]) throw new Error(`Teach deploy-on-paper.ts the function ${first}`);
      return functions[first](...args.map((arg) => arg(functions)));
    };
    while (tokens[0] === '.' || tokens[0] === '[') {
      const [owner, dotted] = [value, tokens.shift() === '.'];
      const name = dotted && tokens.shift();
      const key = dotted ? () => name : expression();
      if (!dotted) take(']');
      value = (functions) => member(owner(functions), key(functions));
    }
    return value;
  }
  return expression();
}

function member(owner, key) {
  if (typeof owner === 'string' && owner.startsWith('<')) return `${owner}.${key}`;
  if (!(key in owner)) throw new Error(`No ${key} in ${JSON.stringify(owner)}`);
  return owner[key];
}

function evaluate(value, functions) {
  if (Array.isArray(value)) return value.map((item) => evaluate(item, functions));
  if (typeof value === 'string' && /^\[.*\]$/s.test(value)) {
    return parse(value.slice(1, -1))(functions);
  }
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map((entry) => evaluate(entry, functions)));
}

const PURE = {
  and: (...all) => all.every(Boolean),
  concat: (...lists) => lists.flat(),
  contains: (object, key) => key in object,
  createArray: (...items) => items,
  createObject: (...flat) =>
    Object.fromEntries(flat.flatMap((key, i) => (i % 2 ? [] : [[key, flat[i + 1]]]))),
  div: (a, b) => Math.trunc(a / b),
  empty: (value) => value.length === 0,
  equals: (a, b) => a === b,
  extensionResourceId: idOf,
  filter: (list, keep) => list.filter(keep),
  format: (text, ...args) => text.replace(/\{(\d+)\}/g, (_, i) => args[i]),
  guid: hash,
  join: (list, separator) => list.join(separator),
  length: (list) => list.length,
  listConnectionStrings: (id) => ({
    connectionStrings: ['Primary SQL', 'Primary Cassandra', 'Primary Read-Only Cassandra'].map(
      (kind) => ({
        description: `${kind} Connection String`,
        connectionString: `${kind} of ${id} with ${ACCOUNT_KEY}`,
      }),
    ),
  }),
  map: (list, change) => list.map(change),
  null: () => null,
  string: String,
  subscription: () => ({ id: SUBSCRIPTION, subscriptionId: 'ours' }),
  subscriptionResourceId: (type, name) =>
    type === 'Microsoft.Resources/resourceGroups'
      ? `${SUBSCRIPTION}/resourceGroups/${name}`
      : idOf(SUBSCRIPTION, type, name),
  tenant: () => ({ tenantId: 'our-tenant' }),
  union: (...objects) => Object.assign({}, ...objects),
  uniqueString: (...parts) => hash(...parts).slice(0, 13),
};

function checked(name, declared, value) {
  const { minValue = -Infinity, maxValue = Infinity, minLength = 0, allowedValues } = declared;
  const outOfRange = value < minValue || value > maxValue || value?.length < minLength;
  if (value === undefined || outOfRange || allowedValues?.includes(value) === false) {
    throw new Error(`The value of the parameter ${name} is not valid`);
  }
  return value;
}

/** Gives every resource, and `history`: the parameters and outputs that Azure keeps on record. */
export function deployOnPaper(main, given) {
  const resources = [];
  const history = new Map();

  function deploy(template, values, scope) {
    const functions = {
      ...PURE,
      parameters: (name) => {
        const declared = template.parameters[name];
        return checked(name, declared, values[name] ?? evaluate(declared.defaultValue, functions));
      },
      variables: (name) => evaluate(template.variables[name], functions),
      resourceId: (type, ...names) => idOf(scope, type, ...names),
      reference: (id) => history.get(id) ?? `<${id.split('/').at(-1)}>`,
    };
    const parameters = mapValues(template.parameters, (_, name) => functions.parameters(name));
    for (const { condition = true, copy, ...declared } of template.resources) {
      if (!evaluate(condition, functions)) continue;
      for (let index = 0; index < evaluate(copy?.count ?? 1, functions); index++) {
        create(declared, { ...functions, copyIndex: () => index }, scope);
      }
    }
    return { parameters, outputs: evaluate(template.outputs ?? {}, functions) };
  }

  function create(declared, functions, scope) {
    if (declared.type !== 'Microsoft.Resources/deployments') {
      const resource = evaluate(declared, functions);
      resources.push({ ...resource, id: idOf(scope, resource.type, ...resource.name.split('/')) });
      return;
    }
    const { template, parameters } = declared.properties;
    const group = `${SUBSCRIPTION}/resourceGroups/${evaluate(declared.resourceGroup, functions)}`;
    const values = mapValues(evaluate(parameters, functions), ({ value }) => value);
    history.set(idOf(group, declared.type, declared.name), deploy(template, values, group));
  }

  const { outputs } = deploy(main, given, SUBSCRIPTION);
  return {
    resources,
    outputs: mapValues(outputs, ({ value }) => value),
    history: [...history.values()],
  };
}
