/** What a scope sets on the real `process.env` and global object. Scopes may be undone in any order. */
import { hostGlobal } from '../host/captured.js';
import { hostProcess, nodeProcess } from '../host/node-internals.js';
import type { ProcessOverrides } from '../options/types.js';
import { optionError } from '../support/errors.js';
import type { Key } from '../support/values.js';
import { setGlobal } from './realm/realm.js';

type Variables = Map<string, string | undefined>;

interface EnvironmentLayer {
  /** The whole environment as it was before the scope. */
  before: Variables;
  /** The names that the scope set itself. */
  names: Set<string>;
}

/** For each environment object, the scopes that are open, oldest first. Jest gives a test a copy of Node's. */
const environmentLayers = new WeakMap<NodeJS.ProcessEnv, EnvironmentLayer[]>();

/** For each global that a scope has set, the descriptor that each such scope replaced, oldest first. */
const globalLayers = new Map<Key, { before: PropertyDescriptor | undefined }[]>();

/** Returns the undo. If a global cannot be set, it throws and leaves all as it was. */
export function setForReal(
  env: ProcessOverrides['env'],
  globals: ReadonlyMap<Key, unknown>,
): () => void {
  const undos: (() => void)[] = [];
  const undo = (): void =>
    undos
      .splice(0)
      .reverse()
      .forEach((each) => each());
  try {
    if (env) undos.push(keepEnvObject(env));
    for (const target of env ? new Set([hostProcess.env, nodeProcess.env]) : [])
      undos.push(setVariables(target, env!));
    for (const [name, value] of globals) undos.push(setRealGlobal(name, value));
  } catch (error) {
    undo();
    throw error;
  }
  return undo;
}

/**
 * Tests write `process.env = { ...process.env }`, and that copy would keep the scope's variables. An
 * object without them stays, as the test may have put its earlier one back before the undo.
 */
function keepEnvObject(given: NonNullable<ProcessOverrides['env']>): () => void {
  const { env } = hostProcess;
  return () => {
    const now = hostProcess.env;
    const isCopy = Object.entries(given).some(
      ([name, value]) => now[name] === value?.toString() && now[name] !== env[name],
    );
    if (isCopy && !environmentLayers.get(now)?.length) hostProcess.env = env;
  };
}

/** By file, the variables that a shared module set as it loaded, in a scope that takes them away again. */
const setByLoad = new Map<string, string[]>();

/** To be called before the host loads a shared module, and the result after it. */
export function watchLoad(filename: string): (() => void) | undefined {
  const { env } = hostProcess;
  if (!environmentLayers.get(env)?.length || setByLoad.has(filename)) return undefined;
  const before = new Set(Object.keys(env));
  return () =>
    void setByLoad.set(
      filename,
      Object.keys(env).filter((name) => !before.has(name)),
    );
}

/** The variables that a shared module once set and that are gone. It does not run a second time. */
export const lostVariablesOf = (filename: string): string[] =>
  setByLoad.get(filename)?.filter((name) => hostProcess.env[name] === undefined) ?? [];

/** On Windows, Node keeps the last time zone when `TZ` is deleted, so the system's is set first. */
let systemZone: string | undefined;

function setVariable(env: NodeJS.ProcessEnv, name: string, value: string | undefined): void {
  if (nodeProcess.platform === 'win32' && name.toUpperCase() === 'TZ') {
    if (env.TZ === undefined) systemZone ??= new Intl.DateTimeFormat().resolvedOptions().timeZone;
    else if (value === undefined && systemZone) env.TZ = systemZone;
  }
  if (value === undefined) delete env[name];
  else env[name] = value;
}

function setVariables(
  env: NodeJS.ProcessEnv,
  given: NonNullable<ProcessOverrides['env']>,
): () => void {
  const snapshot = (): Variables => new Map(Object.entries(env));
  const layers = environmentLayers.get(env) ?? [];
  const layer = { before: snapshot(), names: new Set(Object.keys(given)) };
  environmentLayers.set(env, layers);
  layers.push(layer);
  for (const [name, value] of Object.entries(given)) setVariable(env, name, value?.toString());

  return () => {
    const later = layers.splice(layers.indexOf(layer)).slice(1);
    layers.push(...later);
    const now = snapshot();
    const atEnd = new Map(later[0]?.before ?? now);
    // Names that are to go come first, as on Windows one may be another's in other letter case.
    const names = new Set([...atEnd.keys(), ...layer.before.keys()]);
    for (const name of names) {
      const [was, became] = [layer.before.get(name), atEnd.get(name)];
      if (was === became) continue;
      // The old value passes to each later scope, up to the first one under which the variable changed again.
      const last = later.findIndex(
        ({ names: set }, at) =>
          set.has(name) || (later[at + 1]?.before ?? now).get(name) !== became,
      );
      for (const { before } of last < 0 ? later : later.slice(0, last + 1)) before.set(name, was);
      if (last < 0) setVariable(env, name, was);
    }
  };
}

function setRealGlobal(name: Key, value: unknown): () => void {
  const before = Object.getOwnPropertyDescriptor(hostGlobal, name);
  const isFixed = before?.configurable === false;
  if (
    !(isFixed
      ? Reflect.defineProperty(hostGlobal, name, { value })
      : setGlobal(hostGlobal, name, value))
  ) {
    throw optionError(
      `The option "globals" has '${String(name)}', which cannot be replaced on the real global object. ` +
        `Remove it, or give it to the project's files alone: inject(id, mocks, { globals: { ${String(name)} } }).`,
    );
  }
  const layers = globalLayers.get(name) ?? [];
  const layer = { before };
  globalLayers.set(name, layers);
  layers.push(layer);

  return () => {
    const at = layers.indexOf(layer);
    layers.splice(at, 1);
    if (layers[at]) layers[at].before = layer.before;
    else if (layer.before) Reflect.defineProperty(hostGlobal, name, layer.before);
    else Reflect.deleteProperty(hostGlobal, name);
    if (layers.length === 0) globalLayers.delete(name);
  };
}
