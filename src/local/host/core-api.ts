// The part of `@azure/functions-core` that @azure/functions uses. That module is not a package:
// Azure's Node worker supplies it at run time, and here the embedded host does.
import Module from 'node:module';

export interface TypedData {
  string?: string;
  json?: string;
  bytes?: Uint8Array;
  int?: number;
  double?: number;
  http?: {
    method?: string;
    url?: string;
    params?: Record<string, string>;
    query?: Record<string, string>;
    statusCode?: string;
    headers?: Record<string, string>;
    body?: TypedData | null;
  };
}

export interface Binding {
  name: string;
  type: string;
  route?: string;
  methods?: string[];
  authLevel?: string;
  schedule?: string;
}

export interface Metadata {
  name: string;
  bindings: Record<string, Binding>;
}

export type Handler = (...inputs: unknown[]) => unknown;

interface Invocation {
  invocationId: string;
  metadata: Metadata;
  request: { inputData: { name: string; data: TypedData | undefined }[] };
  log(level: string, category: string, message: string): void;
}

export interface ProgrammingModel {
  getInvocationModel(invocation: Invocation): {
    getArguments(): Promise<{ context: unknown; inputs: unknown[] }>;
    invokeFunction(context: unknown, inputs: unknown[], handler: Handler): Promise<unknown>;
    getResponse(context: unknown, result: unknown): Promise<{ returnValue?: TypedData | null }>;
  };
}

interface CoreApi {
  setProgrammingModel(model: ProgrammingModel): void;
  registerFunction(metadata: Metadata, handler: Handler): void;
  registerHook(name: string, hook: Handler): { dispose(): void };
  log: Invocation['log'];
}

let supplied = false;

/** Must come before the app is loaded, or the library skips its registrations. */
export function supplyCoreApi(api: CoreApi): void {
  if (supplied) throw new Error('A process can host an app only once: its modules stay loaded.');
  supplied = true;
  const loader = Module as unknown as { _load: (name: string, ...rest: unknown[]) => unknown };
  const load = loader._load.bind(Module);
  loader._load = (name, ...rest) => (name === '@azure/functions-core' ? api : load(name, ...rest));
}
