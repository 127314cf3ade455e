/** Finds the top-level names of a file again, where its compiler has put them in other variables. */
import type { Rewrite } from './syntax/rewrite.js';

/** Where compiled code keeps what the file calls `local`: in `variable.member`. */
export interface CompiledName {
  local: string;
  variable: string;
  /** Absent where it is the variable itself. */
  member: string | undefined;
}

const IMPORT = /(?:^|;)\s*import\s+(?!type\s+(?!from\b))([^'";]+?)\s*\bfrom\s*(['"])(.+?)\2/gm;
const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

/** `original` is the file's own text. */
export function compiledNames(rewrite: Rewrite, original: string): CompiledName[] {
  const imports = original === rewrite.source ? [] : compiledImports(rewrite, original);
  const { declarations } = rewrite.analysis;
  return [...decoratedClasses(rewrite), ...imports].filter(
    ({ local, variable }) => declarations.has(variable) && !declarations.has(local),
  );
}

/** swc and Babel keep a class `Name` that has a standard decorator in a variable `_Name`. */
function decoratedClasses({ source }: Rewrite): CompiledName[] {
  return Array.from(source.matchAll(/\[\s*(_([\w$]+)),\s*_initClass\d*\s*\]/g), (match) => ({
    local: match[2]!,
    variable: match[1]!,
    member: undefined,
  }));
}

/**
 * swc, Babel, tsc and esbuild all require each module into a variable of their own naming, and read
 * an import from it at each use. The names are gone by then, so they come from the `original` text,
 * which is in a language that the parser may not know.
 */
function compiledImports(rewrite: Rewrite, original: string): CompiledName[] {
  const words = new Set(original.match(/[\p{ID_Continue}$]+/gu));
  const variables = requiredModules(rewrite).filter(({ variable }) => !words.has(variable));
  const text = original.replace(/^\s*\/\/.*|\s\/\/ .*|\/\*[^]*?\*\//gm, '');
  return [...text.matchAll(IMPORT)].flatMap(([, clause, , specifier]) =>
    variables
      .filter((required) => required.specifier === specifier)
      .flatMap(({ variable }) => namesIn(clause!).map((name) => ({ ...name, variable }))),
  );
}

/** The top-level variables whose value comes from one `require`. */
function requiredModules({ program, source }: Rewrite): { variable: string; specifier: string }[] {
  return program.body
    .flatMap((node) => (node.type === 'VariableDeclaration' ? node.declarations : []))
    .flatMap(({ id, init }) => {
      const value = init ? source.slice(init.start, init.end) : '';
      const specifier = /\brequire\((['"])(.+?)\1\)/.exec(value)?.[2];
      return id.type === 'Identifier' && specifier ? [{ variable: id.name, specifier }] : [];
    });
}

/** Reads the part between `import` and `from`. */
function namesIn(clause: string): Omit<CompiledName, 'variable'>[] {
  const [outside, inBraces = ''] = clause.split(/[{}]/) as [string, string?];
  const wordsOf = (list: string): string[][] =>
    list.split(',').map((entry) => entry.match(/\*|[^\s*]+/g) ?? ['']);
  return [
    ...wordsOf(outside).map((words) => ({
      local: words.at(-1)!,
      member: words[0] === '*' ? undefined : 'default',
    })),
    ...wordsOf(inBraces)
      .filter((words) => words.length % 2 === 1)
      .map((words) => ({ local: words.at(-1)!, member: words[0] })),
  ].filter(({ local }) => NAME.test(local));
}
