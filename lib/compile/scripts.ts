/** Caches compiled scripts for the process. A script runs in any realm, and keeps none alive. */
import { Cache, MIB } from '../host/caches.js';
import { withoutEngineCache } from '../host/node-internals.js';
import type { Source } from '../source/source.js';
import { buildScript, type Compiled, type ScriptRecipe } from './build-script.js';
import { isInspectorOpen } from './debugging.js';
import { retireScriptMap } from './stack-traces.js';

interface Variant {
  recipe: ScriptRecipe;
  compiled: Compiled;
}

/** A file may be loaded with other locals or transformers in turn, but old edits must not pile up. */
const MAX_VARIANTS = 8;

function forget(variants: Variant[]): void {
  for (const { compiled } of variants) if (compiled.scriptMap) retireScriptMap(compiled.scriptMap);
}

const files = new Cache<Variant[]>('scripts of files', forget);
const evaluated = new Cache<Variant[]>('scripts of evaluated code', (variants) => {
  hasOverflowed = true;
  forget(variants);
});

/** Whether `evaluated` has dropped an entry. V8's own script cache would then grow without end. */
let hasOverflowed = false;

/** Estimated bytes: the source, the script's text, V8's code, and a fixed cost for each script. */
const weigh = ({ compiled: { source } }: Variant): number =>
  source.bytes + 4 * source.code.length + 3000;

const limitFor = ({ code }: Source): number => (code.length > MIB / 4 ? 2 : MAX_VARIANTS);

function isSameRecipe(a: ScriptRecipe, b: ScriptRecipe): boolean {
  if (a.locals.length !== b.locals.length) return false;
  for (let at = 0; at < a.locals.length; at++) if (a.locals[at] !== b.locals[at]) return false;
  return (
    a.format === b.format &&
    a.evaluated === b.evaluated &&
    a.internals === b.internals &&
    a.isDebugged === b.isDebugged &&
    a.scoped === b.scoped &&
    a.isOnDisk === b.isOnDisk &&
    (a.insistsOnLocals === b.insistsOnLocals || a.locals.length === 0)
  );
}

export function compileScript(source: Source, given: ScriptRecipe): Compiled {
  const recipe = !given.evaluated && isInspectorOpen() ? { ...given, isDebugged: true } : given;
  const cache = recipe.evaluated ? evaluated : files;
  const id = recipe.evaluated ? `${source.filename}\0${source.original}` : source.filename;
  const variants = cache.get(id) ?? [];
  for (const { recipe: known, compiled } of variants) {
    if (isSameRecipe(known, recipe) && compiled.source.equals(source)) return compiled;
  }
  // Scripts that this cache drops as fast as they come must not pile up in V8's cache instead.
  const isChurning = recipe.evaluated ? hasOverflowed : variants.length >= limitFor(source);
  const compiled = (isChurning ? buildUncached : buildScript)(source, recipe);
  cache.set(id, variants, addVariant(variants, { recipe, compiled }));
  return compiled;
}

// A separate function, because a closure in `compileScript` would allocate on every call.
const buildUncached = (source: Source, recipe: ScriptRecipe): Compiled =>
  withoutEngineCache(() => buildScript(source, recipe));

/** Returns the weight of the variants that stay. */
function addVariant(variants: Variant[], added: Variant): number {
  const { source } = added.compiled;
  variants.unshift(added);
  const isOutdated = (variant: Variant): boolean =>
    variant.compiled.source.original !== source.original;
  variants.sort((a, b) => +isOutdated(a) - +isOutdated(b));
  forget(variants.splice(limitFor(source)));
  return variants.reduce((bytes, variant) => bytes + weigh(variant), 0);
}
