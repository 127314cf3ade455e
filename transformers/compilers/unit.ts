/** What every compiler of TypeScript is given, and gives back. */
import { exportsAsCommonJs } from '../scan/export-style.js';
import type { Tokens } from '../scan/tokens.js';
import { scanWithinLimits } from './limits.js';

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

export function unitOf(
  source: string,
  filename: string,
  options: CompilerOptions,
  isModule: boolean,
): Unit {
  const tokens = scanWithinLimits(source, filename, options.experimentalDecorators !== true);
  const isCommonJs = !isModule && (filename.endsWith('.cts') || exportsAsCommonJs(tokens));
  const format = isModule ? 'module' : isCommonJs ? 'commonjs' : undefined;
  return { source, filename, tokens, options, format };
}

export const definesFields = ({ useDefineForClassFields, target }: CompilerOptions): boolean =>
  useDefineForClassFields ?? !/^es(?:[356]|201\d|202[01])$/i.test(target ?? '');

export const emitsMetadata = (options: CompilerOptions): boolean =>
  options.experimentalDecorators === true && options.emitDecoratorMetadata === true;
