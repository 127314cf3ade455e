/** Parses with acorn, which is loaded on first use and extended to cope with generated code. */
import type * as Acorn from 'acorn';
import { checkTokenCount, LimitFault } from './limits.js';
import { SourceFault } from './positions.js';
import { hasUseStrict } from './scope.js';

/** `script` is a function's body, as CommonJS is; `async` is an async function's body. */
export type Goal = 'script' | 'async' | 'module';

interface ParseError extends SyntaxError {
  loc?: Acorn.Position;
}

let parser: ReturnType<typeof extendParser> | undefined;

function parse(source: string, goal: Goal, libraries: Libraries): Acorn.Program {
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

/** Returns a syntax error instead of throwing it, because callers may have another goal to try. */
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

/** How a transformer gets its heavy libraries, at the moment it needs them. */
export interface Libraries {
  /** One of this package's own dependencies. */
  own(name: string): unknown;
  /** The first of `names` that is installed, looking in the project of `filename` first. */
  peer(names: readonly string[], filename: string): { name: string; exports: unknown };
}

type Names = string[];
type Parse = (source: string, options: Acorn.Options) => Acorn.Program;

/** The parts of acorn's parser that plug-ins build on, which its types leave out. */
interface Parser {
  type: Acorn.TokenType;
  next(): void;
  eat(type: Acorn.TokenType): boolean;
  isContextual(word: string): boolean;
  canInsertSemicolon(): boolean;
  startNode(): Acorn.IfStatement;
  finishNode(node: Acorn.Node, type: string): Acorn.Node;
  currentScope(): Record<'var' | 'lexical' | 'functions', Names>;
  currentVarScope(): ReturnType<Parser['currentScope']>;
  declareName(name: string, kind: number, offset: number): void;
  buildBinary(...parts: unknown[]): Acorn.BinaryExpression;
  parseExprOp(left: Acorn.Node, start: number, at: unknown, min: number, init: unknown): Acorn.Node;
  parseParenExpression(): Acorn.Expression;
  parseStatement(context: string): Acorn.Statement;
  parseIfStatement(node: Acorn.IfStatement): Acorn.Node;
  parseWithClause(): Acorn.ImportAttribute[];
}

/** Up to this length, searching a list is quicker than keeping an index of it. */
const SHORT = 64;

/** Gives a long list, which only ever grows, an `indexOf` that takes constant time. */
function addFastIndexOf(names: Names): void {
  if (names.length < SHORT || Object.hasOwn(names, 'indexOf')) return;
  const places = new Map<string, number>();
  let known = 0;
  names.indexOf = (name) => {
    for (; known < names.length; known++) places.set(names[known]!, known);
    return places.get(name) ?? -1;
  };
}

/**
 * Changes acorn, through its plug-in interface, where it falls behind V8 on generated code: it
 * takes a stack frame for each link of a chain, and searches a list for each declaration.
 */
function extendParser({ Parser: Base, tokTypes }: typeof Acorn): Parse {
  const types = tokTypes as unknown as Record<'_if' | '_else' | '_with', Acorn.TokenType>;

  class Extended extends (Base as unknown as { new (): Parser; parse: Parse }) {
    /** The binary operation just built. acorn would recurse on it, and `parseExprOp` loops. */
    #operation: Acorn.Node | undefined;

    override buildBinary(...parts: unknown[]): Acorn.BinaryExpression {
      const node = super.buildBinary(...parts);
      if (node.operator !== '**') this.#operation = node;
      return node;
    }

    override parseExprOp(
      left: Acorn.Node,
      start: number,
      at: unknown,
      min: number,
      init: unknown,
    ): Acorn.Node {
      if (left === this.#operation) {
        this.#operation = undefined;
        return left;
      }
      for (let node; (node = super.parseExprOp(left, start, at, min, init)) !== left;) left = node;
      return left;
    }

    override parseIfStatement(first: Acorn.IfStatement): Acorn.Node {
      const chain = [first];
      for (const node of chain) {
        this.next();
        node.test = this.parseParenExpression();
        node.consequent = this.parseStatement('if');
        if (!this.eat(types._else)) node.alternate = null;
        else if (this.type === types._if) chain.push((node.alternate = this.startNode()));
        else node.alternate = this.parseStatement('if');
      }
      for (const node of chain) this.finishNode(node, 'IfStatement');
      return first;
    }

    override declareName(name: string, kind: number, offset: number): void {
      const scope = this.currentScope();
      addFastIndexOf(scope.lexical);
      addFastIndexOf(scope.functions);
      addFastIndexOf(scope.var);
      addFastIndexOf(this.currentVarScope().var);
      super.declareName(name, kind, offset);
    }

    /** Accepts `assert` for `with`. The linker decides whether this version of Node allows it. */
    override parseWithClause(): Acorn.ImportAttribute[] {
      if (this.isContextual('assert') && !this.canInsertSemicolon()) this.type = types._with;
      return super.parseWithClause();
    }

    /** acorn's version runs a regular expression on a full stack, which can abort V8. */
    catchStackOverflow<T>(task: () => T): T {
      return task();
    }
  }
  return (source, options) => Extended.parse(source, options);
}
