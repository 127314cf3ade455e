/** Finds TypeScript that Node's type stripping refuses, or runs differently than a compiler. */
import { importStatements } from './imports.js';
import { endsOperand } from './operands.js';
import { Kind, setOf, type Tokens } from './tokens.js';
import { unmarkedNames } from './typescript-syntax.js';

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

/**
 * Counts the requests, imports and exported names that type stripping keeps and Node must link. A
 * compiler drops those that refer only to types.
 */
export function countLinked(tokens: Tokens): number {
  const isOfTypes = (from: number): boolean =>
    tokens.is(from - 1, '}')
      ? tokens.is(tokens.opener(from - 1) - 1, 'type')
      : tokens.is(from - (tokens.is(from - 2, 'as') ? 4 : 2), 'type');
  const clauses = tokens.findWord('from').filter((at) => tokens.kind(at + 1) === Kind.String);
  const bindings = importStatements(tokens).flatMap((statement) => statement.bindings);
  const exported = tokens.findWord('export').flatMap((at) => {
    if (tokens.is(at + 1, '{')) return unmarkedNames(tokens, at + 1);
    const endsAtName =
      tokens.is(at + 3, ';') || tokens.startsLine(at + 3) || at + 3 === tokens.count;
    return tokens.is(at + 1, 'default') && tokens.kind(at + 2) === Kind.Name && endsAtName
      ? [at]
      : [];
  });
  return clauses.filter((at) => !isOfTypes(at)).length + bindings.length + exported.length;
}

const MEMBER_MODIFIERS = setOf('override private protected public readonly static');
const NO_FIELD = setOf('abstract async declare get set');

/**
 * Whether it matters if class fields are defined, as in Node, or assigned. Defining a field that
 * has no initializer resets it to `undefined`, and defining any field bypasses an inherited setter.
 */
export const dependsOnFieldSemantics = (tokens: Tokens): boolean =>
  tokens.findWord('class').some((keyword) => {
    let [body, hasBase] = [keyword + 1, false];
    for (; body < tokens.count && !isClassBody(tokens, body); body = nextSibling(tokens, body))
      hasBase ||= tokens.is(body, 'extends') && !(tokens.text(body + 1) in globalThis);
    return membersOf(tokens, body).some(
      (member) => isField(tokens, member) && (hasBase || !member.some((at) => tokens.is(at, '='))),
    );
  });

/** The next token at the same depth. */
const nextSibling = (tokens: Tokens, at: number): number => Math.max(at, tokens.closer(at)) + 1;

const AFTER_TYPE_ARGUMENT = setOf('> >> , = & | [');

const isClassBody = (tokens: Tokens, at: number): boolean =>
  tokens.is(at, '{') && !tokens.isOneOf(nextSibling(tokens, at), AFTER_TYPE_ARGUMENT);

/** The outermost tokens of each member. A member of several lines may count as several. */
function membersOf(tokens: Tokens, body: number): number[][] {
  const members: number[][] = [[]];
  for (let at = body + 1; at < tokens.closer(body); at = nextSibling(tokens, at)) {
    if (tokens.startsLine(at) && endsOperand(tokens, at - 1) && tokens.kind(at) === Kind.Name)
      members.push([]);
    if (!tokens.is(at, ';')) members.at(-1)!.push(at);
    if (tokens.is(at, ';') || tokens.is(at, '{')) members.push([]);
  }
  return members;
}

function isField(tokens: Tokens, member: number[]): boolean {
  const isModifier = (at: number): boolean =>
    tokens.isOneOf(at, MEMBER_MODIFIERS) && tokens.kind(at + 1) !== Kind.Punctuator;
  const [name, ...rest] = member.filter((at) => !isModifier(at));
  if (name === undefined || tokens.kind(name) === Kind.PrivateName) return false;
  if (tokens.is(name, '*') || tokens.are(name, 'static', '{')) return false;
  if (tokens.isOneOf(name, NO_FIELD) && !tokens.is(name + 1, ':') && !tokens.is(name + 1, '!'))
    return false;
  const next = rest.find((at) => !tokens.is(at, '?')) ?? -1;
  return !tokens.is(next, '(') && !tokens.is(next, '<');
}
