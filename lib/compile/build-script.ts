/** Builds the `vm.Script` for a source, reusing what an earlier process has cached on disk. */
import type { Script as VmScript } from 'node:vm';
import type { ModuleShape } from '../../transformers/esm.js';
import { Edits } from '../../transformers/syntax/edits.js';
import type { Rewrite } from '../../transformers/syntax/rewrite.js';
import { countCoverage, isCoverageOn } from '../coverage/tools.js';
import { pathToFileURL, Script, toJson } from '../host/captured.js';
import { CacheEntry, isCacheOn } from '../host/disk-cache.js';
import { ScriptMap } from '../source/script-map.js';
import { mapUrlIn } from '../source/source-maps.js';
import { fromEngine, type Source } from '../source/source.js';
import { isStackOverflow } from '../support/errors.js';
import { canKeepName, forDebugger, isFormatterFrozen, mapThroughNode } from './debugging.js';
import { toFunctionText, type FunctionText, type Recipe } from './function-text.js';
import { registerScriptMap } from './stack-traces.js';

export interface ScriptRecipe extends Recipe {
  /** The realm has a scope object, to be put around the code. */
  scoped: boolean;
  /** Whether coverage reports can open the file. */
  isOnDisk: boolean;
}

/**
 * The script evaluates to `(runtime, import) => body`, and `body` takes the `parameters`. With any
 * of the `scopes`, it evaluates to a function that returns that one, and whose `this` holds the
 * scope objects.
 */
export interface Compiled {
  format: FunctionText['format'];
  script: VmScript;
  scopes: { realm: boolean; internals: boolean; imports: boolean };
  parameters: string[];
  source: Source;
  /** Present where the script runs under an alias, or has a source map for a debugger. */
  scriptMap: ScriptMap | undefined;
  shape: ModuleShape | undefined;
  exportsLastValue: boolean;
  isRewritten: boolean;
  isInstrumented: boolean;
}

type Stored = StoredBody & { hasAlias: boolean | undefined };

/** Compiling shorter CommonJS is quicker than reading an entry of the disk cache. */
const WORTH_KEEPING = 2000;

function entryFor(
  { filename, code, original, maps }: Source,
  recipe: ScriptRecipe,
): CacheEntry<Stored> | undefined {
  if (!isCacheOn || !recipe.isOnDisk || recipe.isDebugged) return undefined;
  // A cached script would skip the warning about a local that the module overwrites.
  if (recipe.insistsOnLocals && recipe.locals.length > 0) return undefined;
  const mayBeParsed = recipe.internals || /import|export\b/.test(code);
  if (!mayBeParsed && code.length < WORTH_KEEPING) return undefined;
  // The maps decide the places that the script's alias stands for.
  const inputs = code === original && maps.length === 0 ? [code] : [code, original, toJson(maps)];
  return new CacheEntry(`script ${toJson(recipe)} ${filename}`, ...inputs);
}

export function buildScript(source: Source, recipe: ScriptRecipe): Compiled {
  const entry = entryFor(source, recipe);
  const stored = entry?.read();
  const made = stored ? fromStored(stored.value, source) : toFunctionText(source, recipe);
  const { format, keyword, parameters, code, rewrite, ...text } = made;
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
  // V8's code cache lacks coverage counters. It holds the alias, which must then be stable.
  const usesCodeCache = entry !== undefined && !isCoverageOn && !isFormatterFrozen();
  const scriptMap =
    isMapped || recipe.isDebugged
      ? new ScriptMap(
          source,
          name,
          rewrite?.edits,
          layout,
          usesCodeCache ? entry.digest : undefined,
        )
      : undefined;

  // V8 checks only the text's length, and whether the text has an alias depends on the process.
  const cachedData =
    usesCodeCache && stored?.value.hasAlias === hasAlias && stored.bytes.length > 0
      ? stored.bytes
      : undefined;
  let script: VmScript;
  try {
    const alias = hasAlias ? `\n//# sourceURL=${scriptMap!.alias}` : '';
    const lineOffset = hasAlias ? 0 : -1;
    let whole = header + body + footer + alias;
    if (recipe.isDebugged) whole = forDebugger(whole, scriptMap!);
    const filename = hasAlias && isFormatterFrozen() ? scriptMap!.alias : name;
    script = new Script(whole, { filename, lineOffset, cachedData });
  } catch (error) {
    // The parser accepts syntax that is newer than this Node.
    throw isStackOverflow(error) ? error : fromEngine(error as Error, source);
  }
  if (!stored || (usesCodeCache && (!cachedData || script.cachedDataRejected))) {
    const value = (): Stored => ({ ...toStored(made, source), hasAlias });
    entry?.write(value, usesCodeCache ? () => script.createCachedData() : undefined);
  }
  if (scriptMap) registerScriptMap(scriptMap);
  if (hasAlias && isFormatterFrozen()) mapThroughNode(scriptMap!);
  if (scriptMap && recipe.isOnDisk) countCoverage(scriptMap);

  return {
    format,
    script,
    scopes,
    parameters,
    source,
    scriptMap,
    shape: text.shape,
    exportsLastValue: text.exportsLastValue ?? false,
    isRewritten: rewrite !== undefined,
    isInstrumented: source.isInstrumented,
  };
}

/** A `FunctionText` without the syntax tree, so that it can be cached on disk. */
interface Body extends Omit<FunctionText, 'rewrite'> {
  /** What a rewriter has added. */
  rewrite?: Pick<
    Rewrite,
    'edits' | 'runtime' | 'importer' | 'prologue' | 'epilogue' | 'showsImports'
  >;
}

type Pairs<M> = M extends Map<infer K, infer V> ? [K, V][] : M;

interface StoredBody extends Omit<Body, 'code' | 'rewrite' | 'shape'> {
  /** Absent if it equals the source's code. */
  code?: string;
  rewrite?: Omit<NonNullable<Body['rewrite']>, 'edits'> & { edits: ReturnType<Edits['list']> };
  shape?: { [K in keyof ModuleShape]: Pairs<ModuleShape[K]> };
}

function toStored({ code, rewrite, shape, ...rest }: Body, source: Source): StoredBody {
  const stored: StoredBody = { ...rest, code: code === source.code ? undefined : code };
  if (rewrite) {
    const { runtime, importer, prologue, epilogue, showsImports, edits } = rewrite;
    stored.rewrite = { runtime, importer, prologue, epilogue, showsImports, edits: edits.list() };
  }
  if (shape) {
    const { localExports, indirectExports } = shape;
    stored.shape = {
      ...shape,
      localExports: [...localExports],
      indirectExports: [...indirectExports],
    };
  }
  return stored;
}

function fromStored({ code: own, rewrite, shape, ...rest }: StoredBody, source: Source): Body {
  const body: Body = { ...rest, code: own ?? source.code, rewrite: undefined, shape: undefined };
  if (rewrite) {
    const edits = new Edits(body.code);
    for (const [start, end, text] of rewrite.edits) edits.replace(start, end, text);
    body.rewrite = { ...rewrite, edits };
  }
  if (shape) {
    // A re-exported import must be the same object in `imports` and in `indirectExports`.
    const imports = new Map(shape.imports.map((imported) => [imported.local, imported]));
    const indirect = shape.indirectExports.map(
      ([name, binding]) => [name, imports.get(binding.local) ?? binding] as const,
    );
    body.shape = {
      ...shape,
      localExports: new Map(shape.localExports),
      indirectExports: new Map(indirect),
    };
  }
  return body;
}
