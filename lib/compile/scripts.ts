/** Compiled scripts, kept for the process. One runs in any number of realms and holds none. */
import type { Script as VmScript } from 'node:vm';
import type { ModuleShape } from '../../transformers/esm.js';
import { countCoverage, isCoverageOn } from '../coverage/v8.js';
import { pathToFileURL, Script } from '../host/captured.js';
import { isInspectorOpen } from '../host/inspector.js';
import { withoutEngineCache } from '../host/node-internals.js';
import { BoundedCache, MIB } from '../support/bounded-cache.js';
import { isStackOverflow } from '../support/errors.js';
import { Placement } from '../transform/placement.js';
import { mapUrlIn } from '../transform/source-maps.js';
import type { Source } from '../transform/source.js';
import { fromEngine } from '../transform/syntax-errors.js';
import { canKeepName, forDebugger } from './debugging.js';
import { isFormatterFrozen, mapThroughNode } from './frozen-stacks.js';
import { toFunctionText, type FunctionText, type Recipe } from './function-text.js';
import { registerPlacement, retirePlacement } from './stack-traces.js';

export interface ScriptRecipe extends Recipe {
  /** The realm has a scope object, to be put around the code. */
  scoped: boolean;
  /** Whether coverage reports can open the file. */
  isOnDisk: boolean;
}

/**
 * The script's value is `(runtime, import) => body`, and `body` takes the `parameters`. With
 * `scopes`, that function comes out of one more call, whose `this` holds the scope objects.
 */
export interface Compiled {
  format: FunctionText['format'];
  script: VmScript;
  scopes: { realm: boolean; internals: boolean; imports: boolean };
  parameters: string[];
  source: Source;
  /** Present where the script runs under an alias, or has a source map for a debugger. */
  placement: Placement | undefined;
  shape: ModuleShape | undefined;
  exportsLastValue: boolean;
  isRewritten: boolean;
  isInstrumented: boolean;
}

interface Variant {
  recipe: ScriptRecipe;
  compiled: Compiled;
}

/** A file may be loaded with other locals or transformers in turn, but old edits must not pile up. */
const MAX_VARIANTS = 8;

function forget(variants: Variant[]): void {
  for (const { compiled } of variants) if (compiled.placement) retirePlacement(compiled.placement);
}

const files = new BoundedCache<Variant[]>(256 * MIB, forget);
const evaluated = new BoundedCache<Variant[]>(16 * MIB, (variants) => {
  hasOverflowed = true;
  forget(variants);
});

/** So many texts have been evaluated that V8's own cache of scripts would grow without end too. */
let hasOverflowed = false;

/** The source, the script's text and V8's code for it, and what even the shortest script costs. */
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
  // What we are dropping as fast as it comes must not pile up in V8's cache instead.
  const isChurning = recipe.evaluated ? hasOverflowed : variants.length >= limitFor(source);
  const compiled = (isChurning ? buildUncached : build)(source, recipe);
  cache.set(id, variants, addVariant(variants, { recipe, compiled }));
  return compiled;
}

// Apart, because a closure in `compileScript` would cost every call an allocation.
const buildUncached = (source: Source, recipe: ScriptRecipe): Compiled =>
  withoutEngineCache(() => build(source, recipe));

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

function build(source: Source, recipe: ScriptRecipe): Compiled {
  const { format, keyword, parameters, code, rewrite, ...text } = toFunctionText(source, recipe);
  const isModule = format === 'module';
  const scopes = {
    realm: recipe.scoped,
    internals: recipe.internals,
    imports: isModule && rewrite!.showsImports,
  };
  const isScoped = scopes.realm || scopes.internals || scopes.imports;

  // Parentheses around a function make V8 compile it at once, and so read it only once.
  const withs =
    (scopes.realm ? 'with (this.undeclared) with (this.realm) ' : '') +
    (scopes.internals ? 'with (this.internals) ' : '') +
    (scopes.imports ? 'with (this.imports) ' : '');
  const hidden = rewrite ? `${rewrite.runtime}, ${rewrite.importer}` : '';
  const opening = `${isScoped ? `(function () { ${withs}return ` : ''}(function (${hidden}) { return (`;
  const footer = `\n${rewrite?.epilogue ?? ''}}) })${isScoped ? ' })' : ''}`;
  const body = rewrite?.edits.apply() ?? code;

  const isUrl = isModule && !source.filename.startsWith('data:') && !recipe.evaluated;
  const name = isUrl ? pathToFileURL(source.filename).href : source.filename;
  const isMapped =
    isCoverageOn ||
    source.maps.length > 0 ||
    rewrite?.edits.movesText ||
    (process.sourceMapsEnabled && mapUrlIn(code) !== undefined);
  const hasAlias = isMapped && !(recipe.isDebugged && canKeepName());
  // The wrapper has a line to itself, numbered 0, so that the code keeps its lines and columns.
  // V8 ignores that numbering under an alias, so there the wrapper shares the code's first line.
  const header = `${opening}${keyword} (${parameters}) {${rewrite?.prologue ?? ''}${hasAlias ? '' : '\n'}`;
  const layout = { header, functionStart: opening.length, isModule, hasAlias };
  const placement =
    isMapped || recipe.isDebugged ? new Placement(source, name, rewrite?.edits, layout) : undefined;

  let script: VmScript;
  try {
    const alias = hasAlias ? `\n//# sourceURL=${placement!.alias}` : '';
    const lineOffset = hasAlias ? 0 : -1;
    let whole = header + body + footer + alias;
    if (recipe.isDebugged) whole = forDebugger(whole, placement!);
    const filename = hasAlias && isFormatterFrozen() ? placement!.alias : name;
    script = new Script(whole, { filename, lineOffset });
  } catch (error) {
    // The parser accepts syntax that is newer than this Node.
    throw isStackOverflow(error) ? error : fromEngine(error as Error, source);
  }
  if (placement) registerPlacement(placement);
  if (hasAlias && isFormatterFrozen()) mapThroughNode(placement!, header + body);
  if (placement && recipe.isOnDisk) countCoverage(placement);

  return {
    format,
    script,
    scopes,
    parameters,
    source,
    placement,
    shape: text.shape,
    exportsLastValue: text.exportsLastValue ?? false,
    isRewritten: rewrite !== undefined,
    isInstrumented: source.isInstrumented,
  };
}
