import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { SetupError } from '../setup-error.js';
import {
  supplyCoreApi,
  type Binding,
  type Handler,
  type Metadata,
  type ProgrammingModel,
  type TypedData,
} from './core-api.js';
import type { HostLog, LogLevel } from './host-log.js';

const TRIGGERS = [
  'httpTrigger',
  'timerTrigger',
  'orchestrationTrigger',
  'activityTrigger',
] as const;
const OTHER_BINDINGS = ['http', 'durableClient'];
const LEVELS: Partial<Record<string, LogLevel>> = {
  information: 'info',
  warning: 'warn',
  error: 'error',
  critical: 'error',
};

export interface AppFunction {
  name: string;
  trigger: Binding;
  invoke(data: TypedData | undefined, durableClient?: TypedData): Promise<TypedData | undefined>;
}

export interface FunctionApp {
  /** The functions with this kind of trigger, by name. */
  triggeredBy(type: (typeof TRIGGERS)[number]): Map<string, AppFunction>;
  /** Runs the app's `appTerminate` hooks. */
  terminate(): Promise<void>;
}

function findTrigger({ name, bindings }: Metadata): Binding {
  const supported = [...TRIGGERS, ...OTHER_BINDINGS];
  const all = Object.values(bindings);
  const other = all.find(({ type }) => !supported.includes(type));
  if (other) throw new SetupError(`${name}: the embedded host has no ${other.type} binding.`);
  return all.find(({ type }) => type.endsWith('Trigger'))!;
}

/** Loads an entry point as Azure's worker does, and collects what it registers. */
export async function loadApp(entry: string, log: HostLog): Promise<FunctionApp> {
  if (!existsSync(entry)) throw new SetupError(`${entry} is missing. Run \`npm run build\`.`);
  let model: ProgrammingModel;
  const functions: AppFunction[] = [];
  const hooks = new Map(['appStart', 'appTerminate'].map((name) => [name, new Set<Handler>()]));

  function write(level: string, _category: string, message: string) {
    const known = LEVELS[level];
    if (known) log(known, message);
  }

  function registerFunction(metadata: Metadata, handler: Handler) {
    const { name } = metadata;
    if (functions.some((other) => other.name.toLowerCase() === name.toLowerCase())) {
      throw new SetupError(`Two functions are named ${name}.`);
    }
    const trigger = findTrigger(metadata);
    const clients = Object.values(metadata.bindings).filter(({ type }) => type === 'durableClient');
    const invoke: AppFunction['invoke'] = async (data, durableClient) => {
      const inputData = [
        { name: trigger.name, data },
        ...clients.map((client) => ({ name: client.name, data: durableClient })),
      ];
      const call = model.getInvocationModel({
        invocationId: randomUUID(),
        metadata,
        request: { inputData },
        log: write,
      });
      const { context, inputs } = await call.getArguments();
      const result = await call.invokeFunction(context, inputs, handler);
      return (await call.getResponse(context, result)).returnValue ?? undefined;
    };
    functions.push({ name, trigger, invoke });
  }

  async function runHooks(name: string) {
    for (const hook of hooks.get(name) ?? []) await hook({ hookData: {}, appHookData: {} });
  }

  supplyCoreApi({
    log: write,
    registerFunction,
    setProgrammingModel: (given) => (model = given),
    registerHook(name, hook) {
      const registered = hooks.get(name)?.add(hook);
      if (!registered) throw new SetupError(`The embedded host has no ${name} hook.`);
      return { dispose: () => registered.delete(hook) };
    },
  });
  await import(pathToFileURL(entry).href);
  if (functions.length === 0) throw new SetupError(`${entry} registers no functions.`);
  await runHooks('appStart');

  return {
    triggeredBy: (type) =>
      new Map(functions.filter(({ trigger }) => trigger.type === type).map((f) => [f.name, f])),
    terminate: () => runHooks('appTerminate'),
  };
}
