import type * as Acorn from 'acorn';
import { isLiterateCoffee } from './languages.js';
import type { Libraries } from './syntax/parse.js';
import { SourceFault } from './syntax/positions.js';
import type { TransformResult } from './transformer.js';

interface Compiler {
  compile(source: string, options: object): { js: string; v3SourceMap: string };
}

interface CompilerError extends Error {
  location?: { first_line: number; first_column: number };
}

/** `bare` leaves out CoffeeScript's wrapper function, so that variables are top-level ones. */
export function compileCoffee(
  source: string,
  filename: string,
  bare: boolean,
  libraries: Libraries,
): TransformResult {
  const compiler = libraries.peer(['coffeescript', 'coffee-script'], filename).exports as Compiler;
  const literate = isLiterateCoffee(filename);
  try {
    const result = compiler.compile(source, { filename, literate, bare, sourceMap: true });
    return { code: result.js, map: result.v3SourceMap };
  } catch (error) {
    const { location, message } = error as CompilerError;
    if (!location) throw error;
    throw new SourceFault(message, {
      line: location.first_line + 1,
      column: location.first_column,
    });
  }
}

/** The body of the `(function () { ... }).call(this)` that ends a file not compiled as `bare`. */
export function wrapperBodyOf({ body }: Acorn.Program): Acorn.BlockStatement | undefined {
  const last = body.at(-1);
  const call = last?.type === 'ExpressionStatement' ? last.expression : undefined;
  if (call?.type !== 'CallExpression' || call.arguments[0]?.type !== 'ThisExpression') return;
  const fn = call.callee.type === 'MemberExpression' ? call.callee.object : undefined;
  return fn?.type === 'FunctionExpression' ? fn.body : undefined;
}
