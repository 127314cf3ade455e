/** Finds which of the bridge's costly steps a source text may need. */
import { Kind, setOf, type Tokens } from '../../../transformers/scan/tokens.js';
import type { Facts } from '../../source/facts.js';
import { memoize } from '../../support/values.js';
import { OBJECTS, PRIMITIVES } from './host-marks.js';

/**
 * Regular expressions decide the two flags. A false positive costs only time, whereas scanning the
 * tokens would slow a first load by a tenth or more.
 */
interface Needs {
  /** The code may read a `constructor`. Only code inside the context reaches a primitive's. */
  readsConstructors: boolean;
  makesRegExps: boolean;
  prototypes: Map<string, Use>;
}

const MAY_READ_CONSTRUCTOR = /\.constructor\b|\bconstructor\b(?!\()/;

const KEYWORDS =
  'await|case|default|delete|do|else|in|instanceof|of|return|throw|typeof|void|yield';

/** Any slash but one that marks a comment, or follows a dot, a quote or a name. */
const MAY_MAKE_REGEXP = new RegExp(
  String.raw`/(?![/*])(?:(?<=\*//|\.\.\./|\b(?:${KEYWORDS}) */)|(?<![*/.'"]/|[\w$] */))`,
);

export const needsOf = memoize((facts: Facts): Needs => {
  const { text } = facts;
  const mayRunAnything = /\beval\b/.test(text);
  return {
    readsConstructors: mayRunAnything || MAY_READ_CONSTRUCTOR.test(text),
    makesRegExps: mayRunAnything || MAY_MAKE_REGEXP.test(text),
    prototypes: prototypeUsesIn(facts),
  };
});

/** How a text uses a prototype that it writes to, or passes to other code that might write. */
export interface Use {
  /** The members that the code writes by name. */
  names: string[];
  /** The code also writes members whose names are computed. */
  hasUnnamed: boolean;
}

/** The first and the last token of an expression for the prototype of a constructor, its `kind`. */
type Mention = [kind: string, first: number, last: number];

const KINDS = new Set([...OBJECTS, ...PRIMITIVES]);
const GLOBAL_OBJECTS = setOf('global globalThis window');
const ASSIGNS = setOf('= ||= ??=');
const DEFINES_ACCESSOR = setOf('__defineGetter__ __defineSetter__');
const REPLACING_HELPERS = setOf('redefine defineBuiltIn');
const DEFINES_MEMBERS = /define|assign|extend|mixin/i;

/**
 * Rules out the many texts that only compare a prototype or read a member, far faster than a scan.
 * It matches `.prototype`, the rarer word, first and looks behind for the constructor.
 */
const MAY_USE = new RegExp(
  String.raw`\.prototype\b(?<=(?<![=!]==? |\.call\()\b(?:${[...KINDS].join('|')})\.prototype)` +
    String.raw`(?! [=!]==?|\.(?!__define)[\w$]+(?![\w$]|\s*(?:\|\||\?\?)?=[^=]))` +
    String.raw`|(?:\[\]|\{\})\)?\.__proto__(?! [=!]=)|getPrototypeOf\((?:\[\]|\{\})\)`,
);

function emptyLiteralAt(tokens: Tokens, at: number): string | undefined {
  if (tokens.are(at, '[', ']')) return 'Array';
  return tokens.are(at, '{', '}') ? 'Object' : undefined;
}

/** `Array.prototype`, `Object.getPrototypeOf([])` or `[].__proto__`, by the name after the dot. */
function mentionAt(tokens: Tokens, at: number): Mention | undefined {
  if (tokens.is(at, 'prototype')) {
    const first = tokens.isMember(at - 2) ? at - 4 : at - 2;
    const isGlobal = first === at - 2 || tokens.isOneOf(first, GLOBAL_OBJECTS);
    return isGlobal && tokens.isOneOf(at - 2, KINDS) ? [tokens.text(at - 2), first, at] : undefined;
  }
  if (tokens.are(at, 'getPrototypeOf', '(') && tokens.is(at + 4, ')')) {
    const kind = emptyLiteralAt(tokens, at + 2);
    return kind ? [kind, at - 2, at + 4] : undefined;
  }
  if (!tokens.is(at, '__proto__')) return undefined;
  const first = tokens.opener(at - 2);
  const kind = emptyLiteralAt(tokens, tokens.is(first, '(') ? first + 1 : first);
  return kind ? [kind, first, at] : undefined;
}

/** The first token of the key that is written to the prototype, if one is. */
function writtenKey(tokens: Tokens, [, first, last]: Mention): number | undefined {
  const next = last + 1;
  if (tokens.is(next, '.')) {
    if (tokens.isOneOf(next + 1, DEFINES_ACCESSOR)) return next + 3;
    return tokens.isOneOf(next + 2, ASSIGNS) ? next + 1 : undefined;
  }
  const isWritten = tokens.is(next, '[')
    ? tokens.isOneOf(tokens.closer(next) + 1, ASSIGNS)
    : tokens.is(next, ',') &&
      tokens.is(first - 1, '(') &&
      DEFINES_MEMBERS.test(tokens.text(first - 2));
  return isWritten ? next + 1 : undefined;
}

/**
 * Matches core-js's `redefine(String.prototype, name, value)`, which adds nothing on Node.
 * Preparing for it would slow every array in the process, so its writes show after the file runs.
 */
const isLeftToHelper = (tokens: Tokens, key: number): boolean =>
  tokens.isOneOf(tokens.opener(key) - 1, REPLACING_HELPERS);

function noteWrite(tokens: Tokens, key: number, use: Use): void {
  const isQuoted =
    tokens.kind(key) === Kind.String && (tokens.is(key + 1, ',') || tokens.is(key + 1, ']'));
  // A well-known symbol needs no mirroring: each prototype that should have it already does.
  const isWellKnown = tokens.are(key, 'Symbol', '.') && !tokens.is(key + 2, 'for');
  if (isQuoted || tokens.isMember(key)) use.names.push(tokens.value(key));
  else if (!isWellKnown && !isLeftToHelper(tokens, key)) use.hasUnnamed = true;
}

/** Finds the writes through a variable that holds a prototype, unless it is assigned twice. */
function throughVariables(tokens: Tokens, mentions: Mention[]): Mention[] {
  const variables = new Map<string, Mention[]>();
  for (const mention of mentions) {
    const [, first, last] = mention;
    const isWhole = !tokens.is(last + 1, '.') && !tokens.is(last + 1, '[');
    if (isWhole && tokens.is(first - 1, '=') && !tokens.isMember(first - 2)) {
      variables.set(tokens.text(first - 2), [mention]);
    }
  }
  for (let at = 0; variables.size > 0 && at < tokens.count; at++) {
    if (tokens.kind(at) !== Kind.Name || tokens.isMember(at)) continue;
    const uses = variables.get(tokens.text(at));
    if (!uses) continue;
    const [kind, first] = uses[0]!;
    const use: Mention = [kind, at, at];
    if (writtenKey(tokens, use) !== undefined) uses.push(use);
    else if (tokens.is(at + 1, '=') && at !== first - 2) variables.delete(tokens.text(at));
  }
  return [...variables.values()].flatMap((uses) => uses.slice(1));
}

function findUses(tokens: Tokens): [kind: string, Use][] {
  const uses = new Map<string, Use>();
  const useOf = (kind: string): Use =>
    uses.get(kind) ?? uses.set(kind, { names: [], hasUnnamed: false }).get(kind)!;
  const mentions: Mention[] = [];
  for (let at = 0; at < tokens.count; at++) {
    const mention = tokens.is(at - 1, '.') && mentionAt(tokens, at);
    if (mention) mentions.push(mention);
  }
  for (const mention of mentions.concat(throughVariables(tokens, mentions))) {
    const [kind, , last] = mention;
    const key = writtenKey(tokens, mention);
    if (key !== undefined) noteWrite(tokens, key, useOf(kind));
    else if (!tokens.is(last + 1, '.') && !tokens.is(last + 1, '[')) useOf(kind);
  }
  return [...uses];
}

/** The prototypes that a text may write to, keyed by the name of their constructor. */
function prototypeUsesIn(facts: Facts): Map<string, Use> {
  const { text } = facts;
  const uses = new Map(MAY_USE.test(text) ? facts.askStored('prototypes', findUses) : []);
  // Polyfills reach the iterator prototype through the prototype chain, without naming it.
  if (!uses.has('Iterator') && (text.includes('getPrototypeOf') || text.includes('__proto__')))
    uses.set('Iterator', { names: [], hasUnnamed: false });
  return uses;
}
