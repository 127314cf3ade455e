/** Estimates the depth of a source's syntax tree from its tokens, erring on the deep side. */
import { endsOperand } from './operands.js';
import { Kind, setOf, type Tokens } from './tokens.js';

/** Brackets, type arguments, JSX elements, arrow functions and statements within statements. */
export const MAX_LEVELS = 500;

/** Operators, members, calls and `else if`s in a row. A parser needs less stack for these. */
export const MAX_LINKS = 6000;

const LEVEL = MAX_LINKS / MAX_LEVELS;

/** A compiler indents what it prints, so its output grows with the sum of all tokens' levels. */
const MAX_INDENTATION = 20_000_000;

/** A tag of JSX is part of one token, and becomes about this many. */
const TOKENS_IN_TAG = 20;

const HOLDS_STATEMENT = setOf('do for if while with');
const OPERATORS = setOf(
  'as await delete extends in infer instanceof is keyof new readonly satisfies typeof void yield',
);
const CONTINUES = setOf('as catch else extends finally in instanceof is satisfies');
const BEFORE_TYPE = setOf(': => | =');
const DECLARES_TYPE = setOf('interface type');
const DECLARES_NAMESPACE = setOf('module namespace');

/** Matches, in JSX markup, an attribute's value (to be skipped) or a tag that opens or closes. */
const TAG = /=\s*(?:"[^"]*"|'[^']*')|<\/?|\/>/g;

/** The inside of one pair of brackets. Depths are in links. */
class Group {
  /** The depth of the statements that enclose the current statement. */
  statements = 0;
  /** The depth of the current expression's own chain, and that of its deepest brackets. */
  chain = 0;
  inner = 0;
  /** The number of `<` and of JSX elements that are open. */
  angles = 0;
  elements = 0;
  isInElement = false;
  /** What the current statement declares. A union is flat, and each dot of a namespace nests. */
  declares: 'type' | 'namespace' | undefined;
  deepest = 0;
  /** The levels of the last token's tags, summed. */
  ofTags = 0;

  readonly isType: boolean;
  readonly indent: number;

  constructor(
    readonly opener: number,
    outer?: Group,
  ) {
    this.isType = outer !== undefined && (outer.isType || outer.declares === 'type');
    const dots = outer?.declares === 'namespace' ? outer.chain / LEVEL : 0;
    this.indent = outer ? outer.indent + outer.elements + dots + 1 : 0;
  }

  get depth(): number {
    return this.statements + this.chain + this.inner + LEVEL * (this.angles + this.elements);
  }

  endExpression(): void {
    this.chain = this.inner = 0;
  }

  endStatement(): void {
    this.statements = this.chain = this.inner = this.angles = 0;
    this.declares = undefined;
  }
}

/** The offset at which a source goes past the limits, which its levels and links share. */
export function tooDeepAt(tokens: Tokens): number | undefined {
  const groups = [new Group(-1)];
  let indentation = 0;
  // One step past the last token, where the brackets that were left open end.
  for (let index = 0; index <= tokens.count; index++) {
    let group = groups.at(-1)!;
    const opener = tokens.opener(index);
    while (group.opener > opener) {
      const { deepest } = groups.pop()!;
      group = groups.at(-1)!;
      group.inner = Math.max(group.inner, LEVEL + deepest);
      group.deepest = Math.max(group.deepest, group.depth);
    }
    if (group.opener < opener) groups.push((group = new Group(opener, group)));
    count(tokens, index, group);
    group.deepest = Math.max(group.deepest, group.depth);
    indentation += group.indent * (1 + commentsBefore(tokens, index)) + group.ofTags;
    group.ofTags = 0;
    if (group.deepest + LEVEL * (groups.length - 1) > MAX_LINKS || indentation > MAX_INDENTATION) {
      return tokens.start(Math.min(index, tokens.count - 1));
    }
  }
  return undefined;
}

function commentsBefore(tokens: Tokens, index: number): number {
  let slashes = 0;
  for (let at = tokens.end(index - 1), end = tokens.start(index); at < end; at++) {
    if (tokens.source[at] === '/') slashes++;
  }
  return slashes / 2;
}

function count(tokens: Tokens, index: number, group: Group): void {
  const kind = tokens.kind(index);
  if (startsStatement(tokens, index)) group.endStatement();
  if (kind === Kind.Name) countWord(tokens, index, group);
  else if (kind === Kind.Punctuator || kind === Kind.Postfix) countPunctuator(tokens, index, group);
  else if (kind === Kind.TextStart || kind === Kind.TextEnd) countText(tokens, index, group);
  else if (tokens.source[tokens.start(index)] === '`' && endsOperand(tokens, index - 1)) {
    group.chain++;
  }
}

function countWord(tokens: Tokens, index: number, group: Group): void {
  if (tokens.isMember(index)) return;
  const word = tokens.text(index);
  const declares = tokens.kind(index + 1) === Kind.Name;
  if (word === 'else') {
    group.statements++;
    group.endExpression();
  } else if (HOLDS_STATEMENT.has(word)) {
    if (word !== 'if' || !tokens.is(index - 1, 'else')) group.statements += LEVEL;
  } else if (OPERATORS.has(word)) group.chain++;
  else if (declares && DECLARES_TYPE.has(word)) group.declares ??= 'type';
  else if (declares && DECLARES_NAMESPACE.has(word)) group.declares = 'namespace';
  else if (tokens.is(index - 1, ':') && tokens.is(index + 1, ':')) group.statements += LEVEL;
}

function countPunctuator(tokens: Tokens, index: number, group: Group): void {
  const sign = tokens.text(index);
  if (sign === ',') return group.endExpression();
  if (sign === ';' || tokens.closer(group.opener) === index) return;
  if (sign === '|' && (group.isType || group.declares === 'type')) return;
  if (sign === '<' || sign === '<<') group.angles += sign.length;
  else if (sign[0] === '>') group.angles = Math.max(0, group.angles - sign.lastIndexOf('>') - 1);
  const nests = sign === '=>' || (sign === '.' && group.declares === 'namespace');
  group.chain += nests ? LEVEL : 1;
}

/** A piece of a template or of JSX. The code between the pieces is in groups of its own. */
function countText(tokens: Tokens, index: number, group: Group): void {
  const text = tokens.text(index);
  if (text[0] !== '}') {
    group.chain++;
    group.isInElement = text[0] === '<';
  }
  if (!group.isInElement) return;
  for (const [tag] of text.matchAll(TAG)) {
    if (tag === '<') group.elements++;
    else if (tag[0] !== '=') group.elements = Math.max(0, group.elements - 1);
    group.deepest = Math.max(group.deepest, group.depth);
    group.ofTags += TOKENS_IN_TAG * (group.indent + group.elements + 1);
  }
  if (tokens.kind(index) === Kind.TextEnd) group.elements = 0;
}

/** A member of a class or an interface counts as a statement. Semicolons are optional. */
function startsStatement(tokens: Tokens, index: number): boolean {
  const last = index - 1;
  if (tokens.is(last, ';')) return !tokens.is(index, 'else');
  const kind = tokens.kind(index);
  if (tokens.is(index, '{')) return tokens.is(last, '}');
  if (tokens.is(index, '@')) return tokens.is(last, '}') || tokens.startsLine(index);
  const isQuoted = kind === Kind.String && tokens.source[tokens.start(index)] !== '`';
  if (kind !== Kind.Name && kind !== Kind.PrivateName && !isQuoted) return false;
  if (tokens.is(last, '}')) return !tokens.isOneOf(index, CONTINUES);
  if (!tokens.startsLine(index) || tokens.isOneOf(index, CONTINUES)) return false;
  if (tokens.is(last, 'void')) return tokens.isOneOf(last - 1, BEFORE_TYPE);
  // After `>`, a member or a declaration shows that it closed type arguments.
  if (tokens.text(last).endsWith('>') && !tokens.is(last, '=>')) {
    return tokens.kind(index + 1) === Kind.Name || /^[:(?]$/.test(tokens.text(index + 1));
  }
  return endsOperand(tokens, last) && !tokens.isOneOf(last, OPERATORS);
}
