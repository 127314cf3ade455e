import type * as Swc from '@swc/core';
import { exportsAsCommonJs } from './scan/export-style.js';
import { scanFile } from './scan/scanner.js';
import type { Tokens } from './scan/tokens.js';
import { SourceFault } from './syntax/fault.js';
import type { Libraries } from './syntax/libraries.js';
import type { TransformResult } from './transformer.js';

/** The `compilerOptions` that change the emitted code. */
export interface CompilerOptions {
  target?: string;
  experimentalDecorators?: boolean;
  emitDecoratorMetadata?: boolean;
  useDefineForClassFields?: boolean;
  verbatimModuleSyntax?: boolean;
  jsx?: string;
  jsxFactory?: string;
  jsxFragmentFactory?: string;
  jsxImportSource?: string;
}

/** JSX files count too: they go through the same compiler, with the same `tsconfig.json`. */
export const isTypeScript = (filename: string): boolean => /\.(?:[cm]?ts|[jt]sx)$/.test(filename);

function moduleOptions(tokens: Tokens, filename: string, isModule: boolean): Swc.Options['module'] {
  // The ES output that also understands `import x = require()`.
  if (isModule) return { type: 'nodenext' };
  // With none, `import` stays and `import x = require()` becomes a plain call.
  if (!filename.endsWith('.cts') && !exportsAsCommonJs(tokens)) return undefined;
  // The annotation shows the names to an ES module that imports this one.
  return { type: 'commonjs', ignoreDynamic: true, exportInteropAnnotation: true };
}

/**
 * Erases types and lowers what no Node runs. `import` and `export` stay for the ES linker, unless
 * the file exports in the CommonJS way.
 */
export function compileTypeScript(
  source: string,
  filename: string,
  { options, isModule }: { options: CompilerOptions; isModule: boolean },
  libraries: Libraries,
): TransformResult {
  const swc = libraries.own('@swc/core') as typeof Swc;
  const tokens = scanFile(source, filename);
  const compileAs = (goal: Swc.Options['isModule'], text = source): TransformResult =>
    swc.transformSync(text, {
      filename,
      swcrc: false,
      configFile: false,
      sourceMaps: true,
      inputSourceMap: false,
      isModule: goal,
      module: moduleOptions(tokens, filename, isModule),
      jsc: {
        target: 'es2022',
        parser: filename.endsWith('.jsx')
          ? { syntax: 'ecmascript', jsx: true, decorators: true }
          : { syntax: 'typescript', tsx: filename.endsWith('.tsx'), decorators: true },
        transform: transformOptions(options),
        preserveAllComments: true,
        experimental: { keepImportAttributes: true },
      },
    });
  try {
    try {
      return compileAs(isModule || 'unknown');
    } catch (error) {
      if (isModule || !/Return statement is not allowed/.test(String(error))) throw error;
      if (tokens.findWord('await').length === 0) return compileAs('commonjs');
      // swc takes a top-level `return` beside `await` only in a function, which is blanked after.
      const { code, map } = compileAs(false, `async function $body() {${source}\n}`);
      const blank = (text: string): string => ' '.repeat(text.length);
      return {
        code: code.replace('async function $body() {', blank).replace(/^\}(?![^]*^\})/m, ''),
        map,
      };
    }
  } catch (error) {
    throw toFault(error, source);
  }
}

function transformOptions(options: CompilerOptions): Swc.TransformConfig {
  const legacy = options.experimentalDecorators === true;
  const predatesFields = /^es(?:[356]|201\d|202[01])$/i.test(options.target ?? '');
  return {
    ...(legacy ? { legacyDecorator: true } : { decoratorVersion: '2023-11' }),
    decoratorMetadata: legacy && options.emitDecoratorMetadata === true,
    useDefineForClassFields: options.useDefineForClassFields ?? !predatesFields,
    verbatimModuleSyntax: options.verbatimModuleSyntax === true,
    // As with tsc, code reads an enum's members from the enum, which a test may have replaced.
    tsEnumIsMutable: true,
    react: /^react-jsx/.test(options.jsx ?? '')
      ? {
          runtime: 'automatic',
          importSource: options.jsxImportSource ?? 'react',
          development: options.jsx === 'react-jsxdev',
        }
      : {
          runtime: 'classic',
          pragma: options.jsxFactory ?? 'React.createElement',
          pragmaFrag: options.jsxFragmentFactory ?? 'React.Fragment',
        },
  };
}

/** swc gives the place of a syntax error only as a drawing: a numbered line with marks under it. */
function toFault(error: unknown, source: string): unknown {
  // eslint-disable-next-line no-control-regex -- the drawing is coloured on a terminal
  const drawing = String((error as Error).message).replace(/\x1b\[[\d;]*m/g, '');
  const [, report = ''] = drawing.split(/^\s*[x\u00d7] /m);
  const [message] = /^.+/.exec(report) ?? [];
  if (message === undefined) return error;
  const marks = [...report.matchAll(/^ *(\d+) [|\u2502] (.*)\n *[:\u00b7] ( *)\S/gm)].at(-1);
  if (!marks) {
    const line = Number(
      /^ *(\d+) [|\u2502] [,\u256d]/m.exec(report)?.[1] ?? source.split('\n').length,
    );
    return new SourceFault(message, { line, column: 0 });
  }
  const line = Number(marks[1]);
  const text = source.split('\n')[line - 1] ?? '';
  let column = 0;
  for (let width = 0; width < marks[3]!.length && column < text.length; column++) {
    width += text[column] === '\t' ? 4 - (width % 4) : 1;
  }
  return new SourceFault(message, { line, column });
}
