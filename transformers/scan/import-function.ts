/** Reads `() => import('./x')`, also as compilers, coverage tools and test runners leave it. */
import { literalArgument } from './calls.js';
import { mentions } from './names.js';
import { scan } from './scanner.js';
import { Kind, setOf, type Tokens } from './tokens.js';

/** Vite's module runner, which Vitest uses, puts this in the place of `import`. */
export const VITE_IMPORT = '__vite_ssr_dynamic_import__';

const WORDS = setOf('async await function return this void yield');
const PUNCTUATION = setOf('( ) { } => ; , * 0');

/** Helpers for interop and for `async`, such as `__importStar` and `_interopRequireWildcard`. */
const HELPER = /^(?:_+|tslib).*(?:awaiter|async|import|interop|toESM|vitest_mocker)|^tslib/i;

interface ImportFunction {
  specifier: string;
  /** `import`, `require` or `VITE_IMPORT`. */
  callee: string;
}

/** Returns `undefined` unless the function does nothing but request one module by a literal. */
export function readImportFunction(source: string): ImportFunction | undefined {
  const tokens = scan(source.replace(PASSED_ID, '$1$3$5$2)'));
  let found: ImportFunction | undefined;
  for (let at = 0; at < tokens.count; at++) {
    const callee = tokens.text(at);
    const specifier = literalArgument(tokens, at + 1);
    if (
      specifier !== undefined &&
      ['import', 'require', '__require', VITE_IMPORT].includes(callee)
    ) {
      if (found) return undefined;
      found = { specifier, callee };
      at = tokens.closer(at + 1);
      // A result that is called is no longer the module.
      if (at < 0 || tokens.is(at + 1, '(')) return undefined;
    } else {
      const end = endOfBoilerplate(tokens, at);
      if (end < at) return undefined;
      at = end;
    }
  }
  return found;
}

/** For a template, swc writes `Promise.resolve(id).then((p) => require(p))`. */
const PASSED_ID =
  /(Promise\.resolve\()(`[^`]*`)(\)\.then\(\s*(?:function\s*)?\()(\w+)(\)[^]*?require\()\4\)/;

/** The last token of the boilerplate that starts at `at`, or -1 if the code there may matter. */
function endOfBoilerplate(tokens: Tokens, at: number): number {
  if (tokens.isOneOf(at, WORDS) || tokens.isOneOf(at, PUNCTUATION)) return at;
  if (tokens.are(at, 'Promise', '.', 'resolve', '(', ')', '.', 'then')) return at + 6;
  // tsx unwraps the namespace of a module that it has compiled to CommonJS.
  if (tokens.are(at, '.', 'then', '(')) {
    const end = tokens.closer(at + 2);
    return mentions(scan(tokens.source.slice(tokens.start(at), tokens.end(end))), '__esModule')
      ? end
      : -1;
  }
  if (tokens.kind(at) !== Kind.Name) return -1;
  // A counter of istanbul's: `cov_1a2b().s[3]++`.
  if (tokens.text(at).startsWith('cov_')) return tokens.is(at + 8, '++') ? at + 8 : -1;
  if (HELPER.test(tokens.text(at))) return tokens.isMember(at + 2) ? at + 2 : at;
  // The name of the function or method itself.
  const isDeclared = tokens.is(at - 1, 'function') || at === (tokens.is(0, 'async') ? 1 : 0);
  return isDeclared && tokens.is(at + 1, '(') ? at : -1;
}
