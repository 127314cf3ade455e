/** The input and output that all TypeScript compilers share. */
import { setOf, type Tokens } from '../scan/tokens.js';
import { scanWithinLimits } from './swc-limits.js';

/** The `compilerOptions` that change the emitted code. */
export interface CompilerOptions {
  target?: string;
  strict?: boolean;
  strictNullChecks?: boolean;
  experimentalDecorators?: boolean;
  emitDecoratorMetadata?: boolean;
  useDefineForClassFields?: boolean;
  verbatimModuleSyntax?: boolean;
  jsx?: string;
  jsxFactory?: string;
  jsxFragmentFactory?: string;
  jsxImportSource?: string;
  reactNamespace?: string;
}

/** A file to compile, which has passed the checks of `swc-limits.ts`. */
export interface TypeScriptFile {
  source: string;
  filename: string;
  tokens: Tokens;
  options: CompilerOptions;
  /**
   * `module`: the file is declared to be an ES module. `commonjs`: it exports as CommonJS does, and
   * is compiled to CommonJS. In any other file, `import` and `export` stay for the ES linker.
   */
  format: 'module' | 'commonjs' | undefined;
}

/** JavaScript without types, and without syntax that no Node runs. */
export interface Output {
  code: string;
  map?: string;
}

/** `file.tokens` is read only once the text is known to be short enough to scan. */
export function prepareTypeScript(
  file: { text: string; filename: string; tokens: Tokens },
  options: CompilerOptions,
  isModule: boolean,
): TypeScriptFile {
  const { text: source, filename } = file;
  const lowersDecorators = options.experimentalDecorators !== true;
  const tokens = scanWithinLimits(source, () => file.tokens, lowersDecorators);
  const isCommonJs = !isModule && (filename.endsWith('.cts') || exportsAsCommonJs(tokens));
  const format = isModule ? 'module' : isCommonJs ? 'commonjs' : undefined;
  return { source, filename, tokens, options, format };
}

export const definesFields = ({ useDefineForClassFields, target }: CompilerOptions): boolean =>
  useDefineForClassFields ?? !/^es(?:[356]|201\d|202[01])$/i.test(target ?? '');

export const emitsMetadata = (options: CompilerOptions): boolean =>
  options.experimentalDecorators === true && options.emitDecoratorMetadata === true;

const EXPORTS_TYPE = setOf('declare interface type');

/** Whether TypeScript exports in the CommonJS way, and so must be compiled to it. */
function exportsAsCommonJs(tokens: Tokens): boolean {
  const statements = tokens.findWord('export').filter((index) => tokens.opener(index) < 0);
  const isCommonJs = (index: number): boolean =>
    tokens.is(index + 1, '=') ||
    (tokens.is(index + 1, 'import') && tokens.are(index + 3, '=', 'require'));
  if (statements.some(isCommonJs)) return true;

  // Beside `export` statements, a `module` or `exports` in a block may be a variable of the file's.
  const hasEsExports = statements.some((index) => !tokens.isOneOf(index + 1, EXPORTS_TYPE));
  const counts = (index: number): boolean =>
    !hasEsExports ||
    (tokens.opener(index) < 0 &&
      (index === 0 || tokens.is(index - 1, ';') || tokens.startsLine(index))) ||
    (tokens.are(index, 'module', '.', 'exports', '=') && !mayDeclareModule(tokens));
  return tokens.some((index) => usesExports(tokens, index) && counts(index));
}

const AFTER_READ = setOf('. ?. &&');
const BEFORE_READ = setOf('typeof === == !== != &&');

/** Whether `module` stands anywhere but where only a read of Node's variable can. */
const mayDeclareModule = (tokens: Tokens): boolean =>
  tokens
    .findWord('module')
    .some(
      (at) =>
        !tokens.isOneOf(at + 1, AFTER_READ) &&
        !tokens.isOneOf(at - 1, BEFORE_READ) &&
        !tokens.are(at - 2, 'if', '(') &&
        !tokens.is(at - 1, 'declare') &&
        !tokens.is(at - 2, 'declare'),
    );

function usesExports(tokens: Tokens, index: number): boolean {
  if (tokens.isWord(index, 'module')) return tokens.are(index + 1, '.', 'exports');
  if (!tokens.isWord(index, 'exports')) return false;
  const last = tokens.is(index + 1, '[') ? tokens.closer(index + 1) : index + 2;
  return (tokens.is(index + 1, '.') || tokens.is(last, ']')) && tokens.is(last + 1, '=');
}
