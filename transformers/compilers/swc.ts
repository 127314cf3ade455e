/** Compiles with swc, and turns its reports of syntax errors into positions. */
import type * as Swc from '@swc/core';
import { setOf, type Tokens } from '../scan/tokens.js';
import { Edits, unusedName } from '../syntax/edits.js';
import { positionAt } from '../syntax/limits.js';
import { SourceFault } from '../syntax/positions.js';
import { withoutAccessors } from './before-compiling.js';
import { jsxOf, withoutPragmas, type Jsx } from './jsx.js';
import {
  definesFields,
  emitsMetadata,
  type Output,
  type TypeScriptFile,
} from './typescript-file.js';

const MODULES: Record<string, Swc.Options['module']> = {
  // The ES output that also understands `import x = require()`.
  module: { type: 'nodenext' },
  // The annotation lets an importing ES module detect the named exports.
  commonjs: { type: 'commonjs', ignoreDynamic: true, exportInteropAnnotation: true },
};

const THIS = /^this(?=\.|$)/;

export function compileWithSwc(tsFile: TypeScriptFile, swc: typeof Swc): Output {
  const jsx = jsxOf(tsFile);
  if (
    jsx.runtime === 'automatic' ||
    ![jsx.pragma, jsx.pragmaFrag].some((name) => THIS.test(name))
  ) {
    return compile(tsFile, jsx, swc);
  }
  // swc aborts the process on a factory that does not start at a variable.
  const variable = unusedName(tsFile.source, '$his');
  const hide = (name: string): string => name.replace(THIS, () => variable);
  const hidden = { ...jsx, pragma: hide(jsx.pragma), pragmaFrag: hide(jsx.pragmaFrag) };
  const { code, map } = compile(tsFile, hidden, swc);
  return { code: code.replaceAll(variable, 'this'), map };
}

function compile(tsFile: TypeScriptFile, jsx: Jsx, swc: typeof Swc): Output {
  const { options, tokens } = tsFile;
  const source = withoutPragmas(tsFile);
  checkLongLines(source, tokens, (text) => transform(text, tsFile, jsx, swc));
  const text = options.experimentalDecorators ? withoutAccessors(source, tokens) : source;
  try {
    const { code, map } = transform(text, tsFile, jsx, swc);
    return { code: emitsMetadata(options) ? code.replace(METADATA_CALL, WITH_ENUMS) : code, map };
  } catch (error) {
    throw toFault(error, text);
  }
}

/** In the helper that swc writes into its output. */
const METADATA_CALL = /(function _ts_metadata\d*\([^]*?Reflect\.metadata\(\w+, )(\w+)/;

/** swc gives an imported enum itself as a type. tsc gives String or Number, or Object for a mix. */
const WITH_ENUMS =
  '$1(function typeOf(type) { if (Array.isArray(type)) return type.map(typeOf); ' +
  'if (typeof type !== "object" || type === null) return type; ' +
  'const members = Object.keys(type).filter((key) => type[type[key]] !== +key).map((key) => typeof type[key]); ' +
  'return members.every((kind) => kind === "number") ? Number : members.every((kind) => kind === "string") ? String : Object; })($2)';

function transform(source: string, tsFile: TypeScriptFile, jsx: Jsx, swc: typeof Swc): Output {
  const { filename, format, tokens } = tsFile;
  const compileAs = (goal: Swc.Options['isModule'], text = source): Output =>
    swc.transformSync(text, {
      filename,
      swcrc: false,
      configFile: false,
      sourceMaps: true,
      inputSourceMap: false,
      isModule: goal,
      // Without a module type, `import` stays and `import x = require()` becomes a plain call.
      module: format && MODULES[format],
      jsc: {
        target: 'es2022',
        parser: filename.endsWith('.jsx')
          ? { syntax: 'ecmascript', jsx: true, decorators: true }
          : { syntax: 'typescript', tsx: filename.endsWith('.tsx'), decorators: true },
        transform: transformOptions(tsFile, jsx),
        preserveAllComments: true,
        experimental: { keepImportAttributes: true },
      },
    });
  const isModule = format === 'module';
  try {
    return compileAs(isModule || 'unknown');
  } catch (error) {
    if (isModule || !/Return statement is not allowed/.test(String(error))) throw error;
    if (tokens.findWord('await').length === 0) return compileAs('commonjs');
    // swc allows top-level `return` with `await` only in a function, which is then blanked out.
    const { code, map } = compileAs(false, `async function $body() {${source}\n}`);
    const blank = (text: string): string => ' '.repeat(text.length);
    const end = code.lastIndexOf('\n}') + 1;
    const body = code.slice(0, end) + code.slice(end + 1);
    return { code: body.replace('async function $body() {', blank), map };
  }
}

function transformOptions({ options }: TypeScriptFile, jsx: Jsx): Swc.TransformConfig {
  const legacy = options.experimentalDecorators === true;
  return {
    ...(legacy ? { legacyDecorator: true } : { decoratorVersion: '2023-11' }),
    decoratorMetadata: emitsMetadata(options),
    useDefineForClassFields: definesFields(options),
    verbatimModuleSyntax: options.verbatimModuleSyntax === true,
    // As with tsc, code reads an enum's members from the enum, which a test may have replaced.
    tsEnumIsMutable: true,
    react: { ...jsx, throwIfNamespace: false },
  };
}

const MAY_END_LINE = setOf(', ; ( [ { + =');
const LONG_LINE = 2000;

/**
 * swc prints the whole line for each error on it, which takes quadratic time on minified code. So a
 * source with long lines is first compiled with those lines broken up, to throw any error.
 */
function checkLongLines(source: string, tokens: Tokens, compile: (text: string) => unknown): void {
  const edits = new Edits(source);
  let [lineStart, lineEnd] = [0, -1];
  for (let index = 0; index < tokens.count; index++) {
    const end = tokens.end(index);
    if (end > lineEnd) {
      lineStart = source.lastIndexOf('\n', end - 1);
      lineEnd = source.indexOf('\n', end);
      if (lineEnd < 0) lineEnd = source.length;
    }
    const isLong = lineEnd - lineStart > LONG_LINE;
    if (isLong && tokens.isOneOf(index, MAY_END_LINE)) edits.insert(end, '\n');
  }
  if (!edits.movesText) return;
  const text = edits.apply();
  try {
    compile(text);
  } catch (error) {
    const fault = toFault(error, text);
    if (!(fault instanceof SourceFault)) throw fault;
    const { line, column } = fault.position;
    const offset = text.split('\n', line - 1).reduce((sum, { length }) => sum + length + 1, column);
    throw new SourceFault(fault.message, positionAt(source, edits.sourceOffset(offset)));
  }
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
