/** Loads one module under test into a sandbox of its own. */
import { createEngine, type Engine } from '../engine.js';
import { NodeModule } from '../host/node-internals.js';
import type { Module } from '../load/commonjs/module.js';
import type { Settings } from '../options/settings.js';
import { Bindings } from './internals.js';

/** @internal */
export interface Loaded {
  /** As it was given. */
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
  }
}

/** After a failure, the caller gets nothing to dispose of. */
function abandon({ settings, activity }: Engine, error: unknown): unknown {
  if (settings.contain) activity.close();
  return error;
}

/** @internal The `module.parent` of what a file loads. An ES module has no `module`, and gets a stand-in. */
export function moduleOf(filename: string): unknown {
  return (
    NodeModule._cache[filename] ??
    Object.assign(new NodeModule(filename), { filename, loaded: true })
  );
}

/** @internal It needs the option `internals`. */
export const bindingsOf = ({ subject, realm }: Engine): Bindings =>
  new Bindings(subject!, realm.global);
