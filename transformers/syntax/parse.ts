import type * as Acorn from 'acorn';
import type { Libraries } from './libraries.js';
import { checkTokenCount, LimitFault } from './limits.js';
import { extendParser } from './parser.js';
import { SourceFault } from './positions.js';
import { hasUseStrict } from './scope.js';

/** `script` is the body of a function, as CommonJS is; `async` is the body of an async one. */
export type Goal = 'script' | 'async' | 'module';

interface ParseError extends SyntaxError {
  loc?: Acorn.Position;
}

let parser: ReturnType<typeof extendParser> | undefined;

export function parse(source: string, goal: Goal, libraries: Libraries): Acorn.Program {
  checkTokenCount(source, 'code that is rewritten');
  parser ??= extendParser(libraries.own('acorn') as typeof Acorn);
  try {
    return parser(source, {
      ecmaVersion: 'latest',
      sourceType: goal === 'script' ? 'commonjs' : goal === 'async' ? 'script' : 'module',
      allowReturnOutsideFunction: goal !== 'module',
      allowAwaitOutsideFunction: goal !== 'script',
    });
  } catch (error) {
    const { loc, message } = error as ParseError;
    if (message === 'Maximum call stack size exceeded') {
      throw new LimitFault('depth', 'Not enough stack space to parse code that is nested so deep');
    }
    if (!loc) throw error;
    const { line, column } = loc;
    throw new SourceFault(message.replace(/ \(\d+:\d+\)$/, ''), { line, column });
  }
}

/** Like `parse`, for callers that have another reading to try. */
export function tryParse(
  source: string,
  goal: Goal,
  libraries: Libraries,
): Acorn.Program | SourceFault {
  try {
    return parse(source, goal, libraries);
  } catch (error) {
    if (error instanceof SourceFault) return error;
    throw error;
  }
}

export const isStrict = (program: Acorn.Program): boolean => hasUseStrict(program.body);

/** Where a statement's own text ends: before its semicolon, if it has one. */
export const endWithoutSemicolon = (source: string, statement: Acorn.Node): number =>
  statement.end - (source[statement.end - 1] === ';' ? 1 : 0);
