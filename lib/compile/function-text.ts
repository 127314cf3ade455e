/** Decides a source's format, and makes it the body of a function. */
import type * as Acorn from 'acorn';
import { wrapperBodyOf } from '../../transformers/coffee.js';
import { tsxWrapperOf } from '../../transformers/compiled-names.js';
import { hasExports, rewriteModule, type ModuleShape } from '../../transformers/esm.js';
import { exposeInternals } from '../../transformers/internals.js';
import { countOnOwnGlobal } from '../../transformers/istanbul.js';
import { isCoffee, isTypeScript } from '../../transformers/languages.js';
import { assignedNames, namesIn } from '../../transformers/scan/names.js';
import { isImportCall } from '../../transformers/scan/requests.js';
import { scan } from '../../transformers/scan/scanner.js';
import type { Tokens } from '../../transformers/scan/tokens.js';
import { rewriteSnippet } from '../../transformers/snippet.js';
import { isStrict, tryParse } from '../../transformers/syntax/parse.js';
import { SourceFault } from '../../transformers/syntax/positions.js';
import { isImportInText, Rewrite } from '../../transformers/syntax/rewrite.js';
import { boundNames } from '../../transformers/syntax/scope.js';
import { compileFunction } from '../host/captured.js';
import { libraries } from '../host/libraries.js';
import type { Facts } from '../source/facts.js';
import { fromEngine, syntaxError, type Source } from '../source/source.js';
import { gloveboxError, isStackOverflow, messageOf, warnOnce } from '../support/errors.js';

export const COMMONJS_VARIABLES = ['exports', 'require', 'module', '__filename', '__dirname'];

/** How a text is to be compiled. */
export interface Recipe {
  format: 'commonjs' | 'module' | undefined;
  /** Set for evaluated text. Unless it is a module, it runs as a script with a completion value. */
  evaluated?: 'sync' | 'async';
  locals: readonly string[];
  /** If the code declares a local's name too, that is an error. Otherwise the local is dropped. */
  insistsOnLocals: boolean;
  internals: boolean;
  /** A debugger may stop in the code and evaluate its names. */
  isDebugged?: boolean;
}

export interface FunctionText {
  format: 'commonjs' | 'module' | 'snippet';
  keyword: 'function' | 'async function' | 'function*' | 'async function*';
  parameters: string[];
  /** The code before the edits of `rewrite`. */
  code: string;
  rewrite?: Rewrite;
  shape?: ModuleShape;
  /** An evaluated module that exports nothing has its last value as the default export. */
  exportsLastValue?: boolean;
}

/** V8's error messages for syntax that only a module may have. */
const MODULE_SYNTAX =
  /^(?:Cannot use (?:import statement|'import\.meta') outside|Unexpected token 'export')/;

/** Sloppy code can have variables of these names, and strict code cannot. */
const STRICT_WORDS = new Set(
  'arguments await eval implements interface let package private protected public static yield'.split(
    ' ',
  ),
);

const withoutStrictWords = (names: readonly string[]): string[] =>
  names.filter((name) => !STRICT_WORDS.has(name));

function usableIn(script: string, locals: readonly string[]): readonly string[] {
  if (!locals.some((name) => STRICT_WORDS.has(name))) return locals;
  const program = tryParse(script, 'script', libraries);
  return program instanceof SourceFault || isStrict(program) ? withoutStrictWords(locals) : locals;
}

export function toFunctionText(source: Source, recipe: Recipe): FunctionText {
  let code = source.code.startsWith('#!') ? `//${source.code.slice(2)}` : source.code;
  if (source.isInstrumented) code = countOnOwnGlobal(code);
  if (recipe.format === 'module') return asModule(parsed(code, 'module', source), source, recipe);
  return (recipe.evaluated ? asSnippet : asCommonJs)(code, source, recipe);
}

function parsed(code: string, goal: 'script' | 'module', source: Source): Rewrite {
  const program = tryParse(code, goal, libraries);
  if (program instanceof SourceFault) throw syntaxError(program, source);
  return new Rewrite(program, code);
}

/** The error, if any, that V8 gives for a function body. Node would throw the same error. */
function compileErrorIn(code: string, parameters: string[], filename: string): Error | undefined {
  try {
    compileFunction(code, parameters, { filename });
    return undefined;
  } catch (error) {
    if (isStackOverflow(error)) throw error;
    return error as Error;
  }
}

function asCommonJs(code: string, source: Source, recipe: Recipe): FunctionText {
  const parameters = [...new Set([...COMMONJS_VARIABLES, ...usableIn(code, recipe.locals)])];
  // Checked alone, because inside a wrapper a stray brace could close the wrapper and pass.
  const fault = compileErrorIn(code, parameters, source.filename);
  if (fault) {
    const declared = /^Identifier '(.+)' has already been declared/.exec(fault.message)?.[1];
    const asModuleToo = recipe.format ? undefined : tryParse(code, 'module', libraries);
    if (
      declared !== undefined &&
      !COMMONJS_VARIABLES.includes(declared) &&
      parameters.includes(declared)
    ) {
      const locals = withoutDeclared(recipe.locals, (name) => name === declared, source, recipe);
      return asCommonJs(code, source, { ...recipe, locals });
    }
    if (asModuleToo && !(asModuleToo instanceof SourceFault)) {
      return asModule(new Rewrite(asModuleToo, code), source, recipe);
    }
    if (asModuleToo && MODULE_SYNTAX.test(messageOf(fault))) throw syntaxError(asModuleToo, source);
    throw fromEngine(fault, source);
  }

  if (recipe.insistsOnLocals) warnOfOverriddenLocals(source.facts, recipe.locals);

  const needsRewrite = recipe.internals || callsImport(source);
  let rewrite = needsRewrite ? parsed(code, 'script', source) : undefined;
  if (rewrite && recipe.internals) {
    const isAsWritten = source.original === code || isCoffee(source.filename);
    const original = isAsWritten ? undefined : source.originalFacts.tokens;
    const wrapper = isCoffee(source.filename)
      ? wrapperBodyOf(rewrite.program)
      : original && tsxWrapperOf(rewrite.program);
    if (wrapper) rewrite = exposeWrapped(rewrite, wrapper, parameters, original);
    else exposeInternals(rewrite, parameters, original);
  }
  if (rewrite && isStrict(rewrite.program)) rewrite.prologue = `'use strict';${rewrite.prologue}`;
  return { format: 'commonjs', keyword: 'function', parameters, code, rewrite };
}

/** Exposes the bindings of the function in which CoffeeScript or tsx has wrapped the file. */
function exposeWrapped(
  { program, source }: Rewrite,
  wrapper: Acorn.BlockStatement,
  parameters: string[],
  original: Tokens | undefined,
): Rewrite {
  const rewrite = new Rewrite({ ...program, body: wrapper.body }, source);
  exposeInternals(rewrite, parameters, original);
  const directive = isStrict(rewrite.program) ? "'use strict';" : '';
  rewrite.edits.insert(wrapper.start + 1, directive + rewrite.prologue);
  rewrite.prologue = '';
  return rewrite;
}

/** Most files have no `import(`, or have it in a comment, and do not justify loading the parser. */
function callsImport({ code, facts }: Source): boolean {
  if (!/import\s*[(/]/.test(code)) return false;
  const { tokens } = facts;
  return tokens.some((index) => isImportCall(tokens, index) || isImportInText(tokens, index));
}

function asModule(rewrite: Rewrite, source: Source, recipe: Recipe): FunctionText {
  const { declarations, hasTopLevelAwait } = rewrite.analysis;
  const exportsLastValue = recipe.evaluated !== undefined && !hasExports(rewrite.program);
  const usable = withoutStrictWords(recipe.locals);
  const locals = withoutDeclared(usable, (name) => declarations.has(name), source, recipe);
  // TypeScript in a CommonJS project is written to be compiled to CommonJS.
  const extras = !recipe.format && isTypeScript(source.filename) ? COMMONJS_VARIABLES : [];
  const parameters = [...new Set([...extras.filter((name) => !declarations.has(name)), ...locals])];
  if (recipe.isDebugged) rewrite.showsImports = true;
  if (recipe.internals) exposeInternals(rewrite, parameters);
  const shape = rewriteModule(rewrite, exportsLastValue);
  rewrite.prologue = `'use strict';${rewrite.prologue}`;

  const keyword = hasTopLevelAwait ? 'async function*' : 'function*';
  const code = rewrite.source;
  return { format: 'module', keyword, parameters, code, rewrite, shape, exportsLastValue };
}

function asSnippet(code: string, source: Source, recipe: Recipe): FunctionText {
  const isAsync = recipe.evaluated === 'async';
  const program = tryParse(code, isAsync ? 'async' : 'script', libraries);
  if (program instanceof SourceFault) return asModuleSnippet(code, program, source, recipe);

  const rewrite = new Rewrite(program, code);
  const { declarations, references, hasDirectEval } = rewrite.analysis;
  rewriteSnippet(rewrite);
  if (isStrict(program)) rewrite.prologue = `'use strict';${rewrite.prologue}`;
  const used = new Set(references.map(({ node }) => node.name));
  const wanted = COMMONJS_VARIABLES.filter((name) => hasDirectEval || used.has(name));
  const locals = isAsync || isStrict(program) ? withoutStrictWords(recipe.locals) : recipe.locals;
  const parameters = [...new Set([...wanted, ...locals])].filter(
    (name) => (declarations.get(name) ?? 'var') === 'var',
  );
  return {
    format: 'snippet',
    keyword: isAsync ? 'async function' : 'function',
    parameters,
    code,
    rewrite,
  };
}

/** Tries evaluated text as a module, after `fault` has kept it from parsing as a script. */
function asModuleSnippet(
  code: string,
  fault: SourceFault,
  source: Source,
  recipe: Recipe,
): FunctionText {
  const program = tryParse(code, 'module', libraries);
  if (program instanceof SourceFault) {
    throw syntaxError(
      /sourceType: module|outside a module/.test(fault.message) ? program : fault,
      source,
    );
  }
  const rewrite = new Rewrite(program, code);
  if (!usesModuleSyntax(program) && rewrite.analysis.importMetas.length === 0) {
    fault.message = 'Top-level await needs evaluateAsync';
  } else if (recipe.format !== 'commonjs') {
    return asModule(rewrite, source, recipe);
  }
  throw syntaxError(fault, source);
}

const usesModuleSyntax = ({ body }: Acorn.Program): boolean =>
  body.some(({ type }) => /^(?:Import|Export)/.test(type));

function withoutDeclared(
  locals: readonly string[],
  isDeclared: (name: string) => boolean,
  { filename }: Source,
  recipe: Recipe,
): string[] {
  const name = recipe.insistsOnLocals ? locals.find(isDeclared) : undefined;
  if (name === undefined) return locals.filter((local) => !isDeclared(local));
  throw gloveboxError(
    'ERR_GLOVEBOX_LOCAL_COLLISION',
    `The option "locals" has '${name}', but ${filename} declares '${name}' itself. To replace ` +
      `that binding, load it with { internals: true } and call internals.set('${name}', value).`,
  );
}

/** A local is a parameter, which a top-level `var` or function of the same name overwrites. */
function warnOfOverriddenLocals(facts: Facts, locals: readonly string[]): void {
  const { text: code, filename } = facts;
  const suspects = locals.filter((name) => code.includes(name));
  if (suspects.length === 0) return;
  const { tokens } = facts;
  const assigned = facts.ask(assignedNames);
  const isFunction = (at: number): boolean =>
    tokens.is(at - 1, 'function') || tokens.is(at - 1, '*');
  if (!suspects.some((name) => assigned.has(name) || tokens.findWord(name).some(isFunction)))
    return;

  const program = tryParse(code, 'script', libraries);
  if (program instanceof SourceFault) return;
  for (const name of program.body.flatMap((node) => overwrittenBy(node, code))) {
    if (!suspects.includes(name)) continue;
    warnOnce(
      'ERR_GLOVEBOX_LOCAL_COLLISION',
      `The option "locals" has '${name}', but ${filename} gives '${name}' a value of its own. To ` +
        `replace that, load it with { internals: true } and call internals.set('${name}', value).`,
    );
  }
}

/** `var name` and `var name = name || …` keep the local. */
function overwrittenBy(node: Acorn.AnyNode, code: string): string[] {
  if (node.type === 'FunctionDeclaration') return node.id ? [node.id.name] : [];
  if (node.type !== 'VariableDeclaration') return [];
  return node.declarations.flatMap(({ id, init }) => {
    if (!init) return [];
    const used = init.type.endsWith('FunctionExpression')
      ? new Set()
      : namesIn(scan(code.slice(init.start, init.end)));
    return boundNames(id).filter((name) => !used.has(name));
  });
}
