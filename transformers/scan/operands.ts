/**
 * A slash divides after an operand, and elsewhere opens a regular expression. Likewise `<` compares
 * or opens JSX. The scanner tells which from the last few tokens, so that it takes linear time.
 */
import { Kind, setOf, type Tokens } from './tokens.js';

const BEFORE_OPERAND = setOf(
  'await case delete extends in instanceof new return throw typeof void yield',
);
const BEFORE_STATEMENT = setOf('break continue debugger default do else');
const BEFORE_CONDITION = setOf('await for if while with');
const BEFORE_SPECIFIER = setOf('from import');
const BEFORE_BLOCK = setOf(') ] } ; : => >');

const isKeyword = (tokens: Tokens, index: number, words: ReadonlySet<string>): boolean =>
  tokens.isOneOf(index, words) && !tokens.isMember(index);

export function endsOperand(tokens: Tokens, index: number): boolean {
  switch (tokens.kind(index)) {
    case Kind.None:
    case Kind.TextStart:
      return false;
    case Kind.Name:
      if (tokens.isWord(index, 'of')) return !isForOf(tokens, index);
      return (
        !isKeyword(tokens, index, BEFORE_OPERAND) && !isKeyword(tokens, index, BEFORE_STATEMENT)
      );
    case Kind.String:
      return !isKeyword(tokens, index - 1, BEFORE_SPECIFIER);
    case Kind.Punctuator:
      if (tokens.is(index, ')')) return !endsCondition(tokens, index);
      return tokens.is(index, '}') ? endsExpression(tokens, index) : tokens.is(index, ']');
    default:
      return true;
  }
}

function endsCondition(tokens: Tokens, closer: number): boolean {
  const keyword = tokens.opener(closer) - 1;
  if (tokens.is(keyword, 'await')) return tokens.isWord(keyword - 1, 'for');
  return isKeyword(tokens, keyword, BEFORE_CONDITION);
}

function isForOf(tokens: Tokens, index: number): boolean {
  const followsTarget =
    tokens.kind(index - 1) === Kind.Name || tokens.is(index - 1, ']') || tokens.is(index - 1, '}');
  return followsTarget && tokens.is(tokens.opener(index), '(') && endsCondition(tokens, index);
}

/** Whether a brace closes an object, a function expression or a class expression. */
function endsExpression(tokens: Tokens, closer: number): boolean {
  const opener = tokens.opener(closer);
  const outer = tokens.opener(opener);
  // Inside any bracket but a brace, no statement can start.
  if (outer >= 0 && !tokens.is(outer, '{')) return true;
  return needsExpression(tokens, headOf(tokens, opener) - 1);
}

/** The first token of the function or class that a brace is the body of, or else the brace. */
function headOf(tokens: Tokens, brace: number): number {
  if (tokens.is(brace - 1, ')')) {
    let head = tokens.opener(brace - 1) - 1;
    if (!tokens.isWord(head, 'function') && tokens.kind(head) === Kind.Name) head--;
    if (tokens.is(head, '*')) head--;
    if (!tokens.isWord(head, 'function')) return brace;
    return tokens.isWord(head - 1, 'async') && !tokens.startsLine(head) ? head - 1 : head;
  }
  const head = tokens.is(brace - 2, 'extends') ? brace - 3 : brace - 1;
  if (tokens.isWord(head, 'class')) return head;
  return tokens.isWord(head - 1, 'class') ? head - 1 : brace;
}

/** Whether what follows the token can only be an expression. */
function needsExpression(tokens: Tokens, index: number): boolean {
  if (tokens.kind(index) === Kind.Punctuator) {
    return !tokens.isOneOf(index, BEFORE_BLOCK) && !tokens.is(index, '{');
  }
  const endsAtLineBreak = tokens.is(index, 'return') || tokens.is(index, 'yield');
  return (
    isKeyword(tokens, index, BEFORE_OPERAND) && !(endsAtLineBreak && tokens.startsLine(index + 1))
  );
}
