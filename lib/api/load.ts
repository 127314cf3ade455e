/** Loads one module under test into a sandbox of its own. */
import { createEngine, type Engine } from '../engine.js';
import { startEpoch } from '../files/dependencies.js';
import { NodeModule } from '../host/node-internals.js';
import type { Module } from '../load/commonjs/module.js';
import type { Settings } from '../options/settings.js';
import type { Request } from '../resolve/specifiers.js';
import { checkId } from '../support/errors.js';
import { Bindings } from './internals.js';

/** @internal */
export interface Loaded {
  /** The id as the test gave it. */
  id: string;
  engine: Engine;
  module: Module;
}

/** @internal */
export function requireSubject(id: string, settings: Settings): Loaded {
  const engine = createEngine(settings, { id, mode: 'require' });
  const { from } = settings;
  try {
    const module = engine.loader.loadSubject(engine.subject!.target, from, moduleOf(from));
    return { id, engine, module };
  } catch (error) {
    throw abandon(engine, error);
  } finally {
    engine.loader.warn();
  }
}

/** @internal */
export async function importSubject(
  id: string,
  settings: Settings,
): Promise<Loaded & { namespace: unknown }> {
  const engine = createEngine(settings, { id, mode: 'import' });
  const { from } = settings;
  try {
    const imported = await engine.loader.importSubject(
      engine.subject!.target,
      from,
      moduleOf(from),
    );
    return { id, engine, ...imported };
  } catch (error) {
    throw abandon(engine, error);
  } finally {
    engine.loader.warn();
  }
}

/** A failed load returns nothing to dispose of, so the sandbox is closed here. */
function abandon({ settings, activity }: Engine, error: unknown): unknown {
  if (settings.contain) activity.close();
  return error;
}

/** @internal The `module.parent` for a file's requests. An ES module gets a stand-in. */
export function moduleOf(filename: string): unknown {
  return (
    NodeModule._cache[filename] ??
    Object.assign(new NodeModule(filename), { filename, loaded: true })
  );
}

/** @internal Needs the option `internals`. */
export const bindingsOf = ({ subject, realm }: Engine): Bindings =>
  new Bindings(subject!, realm.global);

/** @internal The test's own request to a sandbox that lasts. */
export function entryRequest(id: string, importer: string, mode: Request['mode']): Request {
  checkId(id);
  return { specifier: id, importer, mode, isEntry: true };
}

/** @internal */
export function requireInto({ loader }: Engine, id: string, caller: string): unknown {
  startEpoch();
  return loader.require(entryRequest(id, caller, 'require'), moduleOf(caller));
}
