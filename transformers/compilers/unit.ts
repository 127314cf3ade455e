/** What every compiler of TypeScript is given, and gives back. */
import { exportsAsCommonJs } from '../scan/export-style.js';
import { countLowered, lengthOfConstants } from '../scan/growth.js';
import { MAX_LEVELS, MAX_LINKS, tooDeepAt } from '../scan/nesting.js';
import { scanFile } from '../scan/scanner.js';
import type { Tokens } from '../scan/tokens.js';
import { checkLength, checkTokenCount, LimitFault, positionAt } from '../syntax/limits.js';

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

/** One file to compile. It is within the limits. */
export interface Unit {
  source: string;
  filename: string;
  tokens: Tokens;
  options: CompilerOptions;
  /**
   * `module` is declared to be one. `commonjs` exports in that way, and is compiled to it. In any
   * other file, `import` and `export` stay for the ES linker.
   */
  format: 'module' | 'commonjs' | undefined;
}

/** JavaScript without types, and without syntax that no Node runs. */
export interface Output {
  code: string;
  map?: string;
}

const MAX_LENGTH = 16 * 2 ** 20;

/** Compilers have more to hold for a token than a parser has. */
const MAX_TOKENS = 2_000_000;

/** Each becomes many times its size, with variables that take swc quadratic time to name. */
const MAX_LOWERED = 20_000;

/** swc is native code, and takes the process with it if it runs out of stack or memory. */
export function unitOf(
  source: string,
  filename: string,
  options: CompilerOptions,
  isModule: boolean,
): Unit {
  checkLength(source, 'TypeScript', MAX_LENGTH);
  checkTokenCount(source, 'TypeScript', MAX_TOKENS);
  const tokens = scanFile(source, filename);
  const offset = tooDeepAt(tokens);
  if (offset !== undefined) {
    const message = `The code is nested too deep: TypeScript may have ${MAX_LEVELS} levels, fewer in a huge file, or a chain of ${MAX_LINKS} operators`;
    throw new LimitFault('depth', message, positionAt(source, offset));
  }
  if (source.includes('enum') && lengthOfConstants(tokens) > MAX_LENGTH) {
    throw new LimitFault('size', 'The strings of its enums and constants add up to over 16 MiB');
  }
  if (tokens.count > MAX_LOWERED && countLowered(tokens) > MAX_LOWERED) {
    const message = `It has over ${MAX_LOWERED} enums, namespaces, using declarations and classes`;
    throw new LimitFault('size', message);
  }
  const isCommonJs = !isModule && (filename.endsWith('.cts') || exportsAsCommonJs(tokens));
  const format = isModule ? 'module' : isCommonJs ? 'commonjs' : undefined;
  return { source, filename, tokens, options, format };
}

export const definesFields = ({ useDefineForClassFields, target }: CompilerOptions): boolean =>
  useDefineForClassFields ?? !/^es(?:[356]|201\d|202[01])$/i.test(target ?? '');

export const emitsMetadata = (options: CompilerOptions): boolean =>
  options.experimentalDecorators === true && options.emitDecoratorMetadata === true;
