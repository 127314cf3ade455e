/** Compiled scripts, kept for the process. One runs in any number of realms and holds none. */
import type { Script as VmScript } from 'node:vm';
import type { ModuleShape } from '../../transformers/esm.js';
import { isInstrumented } from '../../transformers/istanbul.js';
import { BoundedCache, MIB } from '../bounded-cache.js';
import { isStackOverflow } from '../errors.js';
import { pathToFileURL, Script } from '../host/captured.js';
import { countCoverage, isCoverageOn } from './coverage.js';
import { toFunctionText, type FunctionText, type Recipe } from './function-text.js';
import { isSameText } from './pipeline.js';
import { Placement } from './placement.js';
import { mapUrlIn, type Source } from './source.js';
import { forgetPlacement, registerPlacement } from './stack-traces.js';
import { fromEngine } from './syntax-errors.js';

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
  scopes: { realm: boolean; imports: boolean };
  parameters: string[];
  source: Source;
  /** Present where the script runs under an alias. */
  placement: Placement | undefined;
  shape: ModuleShape | undefined;
  exportsLastValue: boolean;
  isRewritten: boolean;
  isInstrumented: boolean;
  mentionsGetBuiltinModule: boolean;
}

interface Variant {
  key: string;
  compiled: Compiled;
}

/** A file may be loaded with other locals or transformers in turn, but old edits must not pile up. */
const MAX_VARIANTS = 8;

function forget(variants: Variant[]): void {
  for (const { compiled } of variants) if (compiled.placement) forgetPlacement(compiled.placement);
}

const files = new BoundedCache<Variant[]>(256 * MIB, forget);
const evaluated = new BoundedCache<Variant[]>(16 * MIB, forget);

/** Text twice over and V8's code for it, and what a script costs however short it is. */
const weigh = ({ compiled }: Variant): number => 6 * compiled.source.code.length + 3000;

export function compileScript(source: Source, recipe: ScriptRecipe): Compiled {
  const { format, locals, insistsOnLocals, internals, scoped, isOnDisk } = recipe;
  const flags = +insistsOnLocals + 2 * +internals + 4 * +scoped + 8 * +isOnDisk;
  const key = `${flags}${format}${recipe.evaluated}${locals.join()}`;
  const cache = recipe.evaluated ? evaluated : files;
  const id = recipe.evaluated ? `${source.filename}\0${source.original}` : source.filename;

  const variants = cache.get(id) ?? [];
  for (const variant of variants) {
    if (variant.key === key && isSameText(variant.compiled.source, source)) return variant.compiled;
  }
  const compiled = build(source, recipe);
  variants.unshift({ key, compiled });
  const isOutdated = (variant: Variant): boolean =>
    variant.compiled.source.original !== source.original;
  variants.sort((a, b) => +isOutdated(a) - +isOutdated(b));
  const limit = source.code.length > MIB / 4 ? 2 : MAX_VARIANTS;
  forget(variants.splice(limit));
  cache.set(
    id,
    variants,
    variants.reduce((bytes, variant) => bytes + weigh(variant), 0),
  );
  return compiled;
}

function build(source: Source, recipe: ScriptRecipe): Compiled {
  const { format, keyword, parameters, code, rewrite, ...text } = toFunctionText(source, recipe);
  const isModule = format === 'module';
  const scopes = { realm: recipe.scoped, imports: isModule && rewrite!.analysis.hasDirectEval };
  const isScoped = scopes.realm || scopes.imports;

  // The wrapper has a line to itself, numbered 0, so that the code keeps its lines and columns.
  // Parentheses around a function make V8 compile it at once, and so read it only once.
  const withs =
    (scopes.realm ? 'with (this.realm) ' : '') + (scopes.imports ? 'with (this.imports) ' : '');
  const hidden = rewrite ? `${rewrite.runtime}, ${rewrite.importer}` : '';
  const opening = `${isScoped ? `(function () { ${withs}return ` : ''}(function (${hidden}) { return (`;
  const header = `${opening}${keyword} (${parameters}) {${rewrite?.prologue ?? ''}\n`;
  const footer = `\n${rewrite?.epilogue ?? ''}}) })${isScoped ? ' })' : ''}`;
  const body = rewrite?.edits.apply() ?? code;

  const isUrl = isModule && !source.filename.startsWith('data:') && !recipe.evaluated;
  const name = isUrl ? pathToFileURL(source.filename).href : source.filename;
  const needsAlias =
    isCoverageOn ||
    source.maps.length > 0 ||
    rewrite?.edits.movesText ||
    (process.sourceMapsEnabled && mapUrlIn(code) !== undefined);
  const layout = { functionStart: opening.length, bodyStart: header.length, isModule };
  const placement = needsAlias ? new Placement(source, name, rewrite?.edits, layout) : undefined;

  let script: VmScript;
  try {
    const alias = placement ? `\n//# sourceURL=${placement.alias}` : '';
    script = new Script(header + body + footer + alias, { filename: name, lineOffset: -1 });
  } catch (error) {
    // The parser accepts syntax that is newer than this Node.
    throw isStackOverflow(error) ? error : fromEngine(error as Error, source);
  }
  if (placement) registerPlacement(placement);
  if (placement && isCoverageOn && recipe.isOnDisk) countCoverage(placement);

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
    isInstrumented: isInstrumented(code),
    mentionsGetBuiltinModule: code.includes('getBuiltinModule'),
  };
}
