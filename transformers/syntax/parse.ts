import type * as Acorn from 'acorn';
import { SourceFault } from './fault.js';
import type { Libraries } from './libraries.js';
import { hasUseStrict } from './scope.js';

/** `script` is the body of a function, as CommonJS is; `async` is the body of an async one. */
export type Goal = 'script' | 'async' | 'module';

interface ParseError extends SyntaxError {
  loc?: Acorn.Position;
  pos: number;
}

export function parse(source: string, goal: Goal, libraries: Libraries): Acorn.Program {
  const acorn = libraries.own('acorn') as typeof Acorn;
  try {
    return acorn.parse(source, {
      ecmaVersion: 'latest',
      sourceType: goal === 'script' ? 'commonjs' : goal === 'async' ? 'script' : 'module',
      allowReturnOutsideFunction: goal !== 'module',
      allowAwaitOutsideFunction: goal !== 'script',
    });
  } catch (error) {
    const { loc, message, pos } = error as ParseError;
    if (!loc) throw error;
    // The older spelling of import attributes. Whether this Node has it is the linker's to say.
    if (goal === 'module' && isAssertClause(source, pos)) {
      return parse(`${source.slice(0, pos)}with  ${source.slice(pos + 6)}`, goal, libraries);
    }
    const { line, column } = loc;
    throw new SourceFault(message.replace(/ \(\d+:\d+\)$/, ''), { line, column });
  }
}

const isAssertClause = (source: string, offset: number): boolean =>
  /^assert\s*\{/.test(source.slice(offset)) && /['"]$/.test(source.slice(0, offset).trimEnd());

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
