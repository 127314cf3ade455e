import { endsOperand } from './operands.js';
import { Kind, setOf, type Tokens } from './tokens.js';

const MODIFIERS = setOf('override private protected public readonly');
const NAMESPACES = setOf('module namespace');
const VALUES = setOf('class const function let var');

/** Whether TypeScript is JavaScript once its types are blanked out, which is all that Node does. */
export const isErasable = (tokens: Tokens): boolean =>
  !tokens.some((at) => needsCompiling(tokens, at));

function needsCompiling(tokens: Tokens, at: number): boolean {
  if (tokens.kind(at) !== Kind.Name) return tokens.is(at, '@') || isTypeAssertion(tokens, at);
  if (tokens.isMember(at) || tokens.is(at - 1, 'declare') || tokens.is(at - 2, 'declare'))
    return false;
  if (tokens.is(at, 'export')) return tokens.is(at + 1, '=') && tokens.opener(at) < 0;
  if (tokens.kind(at + 1) !== Kind.Name || tokens.startsLine(at + 1)) return false;

  if (tokens.is(at, 'enum') || tokens.is(at, 'accessor')) return true;
  if (tokens.is(at, 'import')) return tokens.is(at + 2, '=');
  if (tokens.isOneOf(at, NAMESPACES)) return holdsValues(tokens, at + 2);
  const opener = tokens.opener(at);
  return (
    tokens.isOneOf(at, MODIFIERS) &&
    tokens.are(opener - 1, 'constructor', '(') &&
    (at === opener + 1 || tokens.is(at - 1, ','))
  );
}

/** `<T>value`, as opposed to `<T>(parameter) => …`. */
const isTypeAssertion = (tokens: Tokens, at: number): boolean =>
  tokens.is(at, '<') &&
  !endsOperand(tokens, at - 1) &&
  tokens.is(at + 2, '>') &&
  !tokens.is(at + 3, '(');

function holdsValues(tokens: Tokens, from: number): boolean {
  let brace = from;
  while (tokens.is(brace, '.')) brace += 2;
  for (let at = brace; tokens.is(brace, '{') && at < tokens.closer(brace); at++) {
    if (tokens.opener(at) === brace && tokens.isOneOf(at, VALUES)) return true;
  }
  return false;
}
