/** Compiles with the `typescript` package, version 5 or 6. It checks no types. */
import type Ts from 'typescript';
import { hasDecorators } from '../scan/typescript-syntax.js';
import { checkTokenCount, LimitFault } from '../syntax/limits.js';
import { SourceFault } from '../syntax/positions.js';
import { jsxOf, withoutPragmas } from './jsx.js';
import type { TypeSources } from './type-sources.js';
import {
  definesFields,
  emitsMetadata,
  type Output,
  type TypeScriptFile,
} from './typescript-file.js';

/** Lower than swc's limit, because tsc keeps its syntax trees on the JavaScript heap. */
const MAX_TOKENS = 1_000_000;

/** `findTypes` gives the other files from which decorator metadata learns what a type is. */
export function compileWithTsc(
  tsFile: TypeScriptFile,
  ts: typeof Ts,
  findTypes: () => TypeSources,
): Output {
  checkTokenCount(tsFile.source, "the package 'typescript'", MAX_TOKENS);
  try {
    const needsTypes = emitsMetadata(tsFile.options) && hasDecorators(tsFile.tokens);
    return emit(tsFile, ts, needsTypes ? findTypes() : undefined);
  } catch (error) {
    if ((error as Error).message !== 'Maximum call stack size exceeded') throw error;
    throw new LimitFault('depth', 'Not enough stack space to compile code that is nested so deep');
  }
}

function emit(tsFile: TypeScriptFile, ts: typeof Ts, types: TypeSources | undefined): Output {
  const name = tsFile.filename.replaceAll('\\', '/');
  const file = ts.createSourceFile(name, withoutPragmas(tsFile), {
    languageVersion: ts.ScriptTarget.ESNext,
    impliedNodeFormat: tsFile.format === 'commonjs' ? ts.ModuleKind.CommonJS : ts.ModuleKind.ESNext,
  });
  const output: Output = { code: '' };
  const sourceFileOf = (other: string): Ts.SourceFile | undefined =>
    other === name ? file : types?.files.get(other);
  const program = ts.createProgram([...(types?.globals ?? []), name], optionsFor(tsFile, ts), {
    getSourceFile: sourceFileOf,
    fileExists: (other) => sourceFileOf(other) !== undefined,
    resolveModuleNameLiterals: (literals, importer) =>
      literals.map(({ text }) => ({ resolvedModule: types?.links.get(`${importer}\0${text}`) })),
    writeFile(written, text) {
      if (written.endsWith('.map')) output.map = text;
      // The last line names the file of the map.
      else output.code = text.slice(0, text.lastIndexOf('//#'));
    },
    readFile: () => undefined,
    getDefaultLibFileName: () => 'lib.d.ts',
    getCurrentDirectory: () => '/',
    getCanonicalFileName: (other) => other,
    useCaseSensitiveFileNames: () => true,
    getNewLine: () => '\n',
  });
  const [fault] = program.getSyntacticDiagnostics(file);
  if (fault) {
    const { line, character: column } = file.getLineAndCharacterOfPosition(fault.start);
    const message = ts.flattenDiagnosticMessageText(fault.messageText, ' ');
    throw new SourceFault(message, { line: line + 1, column });
  }
  program.emit(file);
  return output;
}

function optionsFor(tsFile: TypeScriptFile, ts: typeof Ts): Ts.CompilerOptions {
  const { options } = tsFile;
  const jsx = jsxOf(tsFile);
  return {
    target: ts.ScriptTarget.ES2022,
    // Only this kind keeps `import()` in CommonJS and allows `import x = require()` in a module.
    module: ts.ModuleKind.Node16,
    moduleDetection: ts.ModuleDetectionKind.Legacy,
    esModuleInterop: true,
    // Other files supply only types. Their constants are not inlined, as a test may mock them.
    isolatedModules: true,
    noCheck: true,
    noLib: true,
    types: [],
    allowJs: true,
    suppressOutputPathCheck: true,
    sourceMap: true,
    newLine: ts.NewLineKind.LineFeed,
    strict: options.strict,
    strictNullChecks: options.strictNullChecks,
    alwaysStrict: false,
    experimentalDecorators: options.experimentalDecorators === true,
    emitDecoratorMetadata: emitsMetadata(options),
    useDefineForClassFields: definesFields(options),
    verbatimModuleSyntax: options.verbatimModuleSyntax === true && tsFile.format !== 'commonjs',
    ...(jsx.runtime === 'classic'
      ? { jsx: ts.JsxEmit.React, jsxFactory: jsx.pragma, jsxFragmentFactory: jsx.pragmaFrag }
      : {
          jsx: jsx.development ? ts.JsxEmit.ReactJSXDev : ts.JsxEmit.ReactJSX,
          jsxImportSource: jsx.importSource,
        }),
  };
}
