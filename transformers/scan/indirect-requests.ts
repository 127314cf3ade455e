/** The ways to ask for a module other than by the file's own `require` and `import`. */
import { callOf, isKey, isPassedOn, literalArgument, startOfChain } from './calls.js';
import { CALLS } from './functions.js';
import { Kind, setOf, type Tokens } from './tokens.js';

const OWN_LOCATIONS = [
  ['__filename', ')'],
  ['import', '.', 'meta', '.', 'url', ')'],
  ['import', '.', 'meta', '.', 'filename', ')'],
];

const EXPORTERS = setOf('exports module');
const BEFORE_ENTRY = setOf('{ ,');
const AFTER_ENTRY = setOf('} ,');

/**
 * What a token shows. `request`: the source may request a module. The other two show that only
 * together: `module` obtains a module object or `Module`, and `loader` names a member that loads
 * modules, such as `_load`, which an unrelated object may have too.
 */
type Sign = 'request' | 'module' | 'loader' | undefined;

type Reader = (tokens: Tokens, index: number) => Sign;

const ofRequire: Reader = (tokens, index) =>
  tokens.is(index - 2, 'require') && isHeld(tokens, index) ? 'module' : undefined;

const READERS = new Map<string, Reader>([
  ['require', readRequire],
  ['createRequire', (tokens, index) => (hidesRequire(tokens, index) ? 'request' : undefined)],
  ['eval', (tokens, index) => (evaluatesRequest(tokens, index) ? 'request' : undefined)],
  ['module', readModule],
  ['Module', (tokens, index) => (isConstructed(tokens, index) ? 'loader' : undefined)],
  ['main', ofRequire],
  ['cache', ofRequire],
  ['mainModule', (tokens, index) => (isHeld(tokens, index) ? 'module' : undefined)],
  ...['_load', '_compile', '_preloadModules', 'runMain'].map((name): [string, Reader] => [
    name,
    () => 'loader',
  ]),
]);

/** By first character, a bit for the length of each key of `READERS`, to spare slicing tokens. */
const LENGTHS = new Int32Array(128);
for (const name of READERS.keys()) LENGTHS[name.charCodeAt(0)]! |= 1 << name.length;

/** `requestsIn` passes it each token that is not a plain request, so one pass serves both. */
export class IndirectRequests {
  readonly #tokens: Tokens;
  readonly #signs = new Set<Sign>();

  constructor(tokens: Tokens) {
    this.#tokens = tokens;
  }

  noteName(index: number): void {
    this.#note(index, this.#tokens.start(index), this.#tokens.end(index));
  }

  /** A string, or the start of a template. */
  noteText(index: number): void {
    const tokens = this.#tokens;
    if (tokens.is(index - 1, '[') && tokens.is(index + 1, ']')) {
      this.#note(index, tokens.start(index) + 1, tokens.end(index) - 1);
    } else if (tokens.is(tokens.opener(index) - 1, 'Function')) {
      // A function made by `Function` has no `require`, so only `import` counts.
      if (/\bimport\b/.test(tokens.text(index))) this.#signs.add('request');
    }
  }

  /** `written` are the specifiers of the source's plain requests. */
  mayBeMade(written: string[]): boolean {
    const signs = this.#signs;
    const isBuiltin = (specifier: string): boolean => /^(?:node:)?module$/.test(specifier);
    return (
      signs.has('request') ||
      (signs.has('loader') && (signs.has('module') || written.some(isBuiltin)))
    );
  }

  #note(index: number, start: number, end: number): void {
    const tokens = this.#tokens;
    const lengths = LENGTHS[tokens.source.charCodeAt(start) & 127]!;
    if ((lengths & (1 << (end - start))) === 0) return;
    this.#signs.add(READERS.get(tokens.source.slice(start, end))?.(tokens, index));
  }
}

/** The token after a name, or after the bracket that closes a member in quotes. */
const tokenAfter = (tokens: Tokens, index: number): number =>
  index + (tokens.kind(index) === Kind.String ? 2 : 1);

/** Whether a value has a member read or is passed on, rather than only tested. */
const isHeld = (tokens: Tokens, index: number): boolean =>
  tokens.isMember(index + 2) || isPassedOn(tokens, index);

const isConstructed = (tokens: Tokens, index: number): boolean =>
  tokens.is(index - (tokens.isMember(index) ? 3 : 1), 'new');

/** `require` counts on any object, because another file may have passed in its `module`. */
function readRequire(tokens: Tokens, index: number): Sign {
  const next = tokenAfter(tokens, index);
  const isCalled =
    callOf(tokens, next - 1) !== undefined ||
    (tokens.isMember(next + 1) && tokens.isOneOf(next + 1, CALLS));
  const isQuoted = tokens.kind(index) === Kind.String;
  if (isCalled && (isQuoted || tokens.isMember(index))) return 'request';
  const isTakenOut =
    isKey(tokens, index) && tokens.is(tokens.closer(tokens.opener(index)) + 1, '=');
  return isQuoted || isTakenOut || isPassedOn(tokens, index) ? 'loader' : undefined;
}

function readModule(tokens: Tokens, index: number): Sign {
  if (!tokens.isWord(index, 'module') || tokens.are(index + 1, '.', 'exports')) return undefined;
  if (tokens.are(index - 1, 'new', 'module', '.', 'constructor')) return 'request';
  // An exported `module` lends its `require` to other files.
  const isWhole = !tokens.isMember(index + 2) && !tokens.is(index + 1, '[');
  const assignee = tokens.is(index - 1, '=') ? startOfChain(tokens, index - 2) : -1;
  if (isWhole && tokens.isOneOf(assignee, EXPORTERS)) return 'request';
  return isHeld(tokens, index) ? 'module' : undefined;
}

/** A direct `eval` sees the file's `require` and `module`. */
function evaluatesRequest(tokens: Tokens, index: number): boolean {
  const opener = tokens.isWord(index, 'eval') ? callOf(tokens, index) : undefined;
  if (opener === undefined) return false;
  const code = literalArgument(tokens, opener);
  return code === undefined || /\b(?:import|module|require)\b/.test(code);
}

/**
 * Whether a use of `createRequire` hides requests. They are found only if the result is named
 * `require`, and resolve alike only if it is created for this file. If it is exported, other files
 * call it too.
 */
function hidesRequire(tokens: Tokens, index: number): boolean {
  if (tokens.is(index + 1, 'as') || tokens.is(index + 1, ':')) return true;
  // Compilers write the call as `(0, _module.createRequire)(url)`.
  const isWrapped = tokens.are(index + 1, ')', '(');
  if (!isWrapped && !tokens.is(index + 1, '(')) {
    const isImported =
      tokens.is(tokens.opener(index), '{') &&
      tokens.isOneOf(index - 1, BEFORE_ENTRY) &&
      tokens.isOneOf(index + 1, AFTER_ENTRY);
    return !isImported && isPassedOn(tokens, index);
  }
  let start = isWrapped ? tokens.opener(index + 1) : index;
  if (tokens.isMember(start)) start -= 2;
  const argument = index + (isWrapped ? 3 : 2);
  const isOwn = OWN_LOCATIONS.some((location) => tokens.are(argument, ...location));
  return !isOwn || !tokens.are(start - 2, 'require', '=') || tokens.is(start - 4, 'export');
}
