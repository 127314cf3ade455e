/** The modules that a source asks for. */
import { callOf, isPassedOn, literalArgument, startOfChain } from './calls.js';
import { IndirectRequests } from './indirect-requests.js';
import { Kind, setOf, type Tokens } from './tokens.js';

export interface WrittenRequest {
  specifier: string;
  mode: 'require' | 'import';
  /**
   * `resolve` asks only for the path, as `require.resolve` does. `thunk` is the whole body of an
   * arrow function that is an argument, like an id given to `inject`, and may never be called.
   */
  form: 'statement' | 'call' | 'thunk' | 'resolve';
  /** The token of the specifier. */
  at: number;
}

export interface SourceRequests {
  written: WrittenRequest[];
  /** The source may also request modules that its text does not name. */
  hasComputed: boolean;
}

/** What may stand between `import` or `export` and `from`, besides names. */
const IN_CLAUSE = setOf('* , { }');

export function requestsIn(tokens: Tokens): SourceRequests {
  const requests: SourceRequests = { written: [], hasComputed: false };
  const indirect = new IndirectRequests(tokens);
  const call = (opener: number, mode: WrittenRequest['mode']): void => {
    const specifier = literalArgument(tokens, opener);
    if (specifier === undefined) requests.hasComputed = true;
    else
      requests.written.push({ specifier, mode, form: formOfCall(tokens, opener), at: opener + 1 });
  };

  for (let index = 0; index < tokens.count; index++) {
    const kind = tokens.kind(index);
    if (kind === Kind.String && isSpecifier(tokens, index)) {
      requests.written.push({
        specifier: tokens.value(index),
        mode: 'import',
        form: 'statement',
        at: index,
      });
    } else if (kind !== Kind.Name) {
      if (kind === Kind.String || kind === Kind.TextStart) indirect.noteText(index);
    } else if (isImportCall(tokens, index)) {
      call(index + 1, 'import');
    } else if (isRequire(tokens, index)) {
      const opener = callOf(tokens, index);
      if (opener !== undefined) call(opener, 'require');
      else if (isPassedOn(tokens, index) || isRenamedGetter(tokens, index))
        requests.hasComputed = true;
      else indirect.noteName(index);
    } else if (tokens.is(index, 'resolve')) {
      const isOfMeta = tokens.are(index - 4, 'import', '.', 'meta', '.');
      const isOfRequire = tokens.isMember(index) && isRequire(tokens, index - 2);
      const specifier = literalArgument(tokens, index + 1);
      if ((isOfMeta || isOfRequire) && specifier !== undefined) {
        const mode = isOfMeta ? 'import' : 'require';
        requests.written.push({ specifier, mode, form: 'resolve', at: index + 2 });
      }
    } else {
      indirect.noteName(index);
    }
  }
  requests.hasComputed ||= indirect.mayBeMade(requests.written.map(({ specifier }) => specifier));
  if (requests.hasComputed) addRenamedRequests(tokens, requests.written);
  return requests;
}

function formOfCall(tokens: Tokens, opener: number): WrittenRequest['form'] {
  const next = tokens.closer(opener) + 1;
  const isArgument = tokens.is(next, ',') || tokens.is(next, ')');
  return tokens.is(opener - 2, '=>') && isArgument ? 'thunk' : 'call';
}

const isRenamedGetter = (tokens: Tokens, index: number): boolean =>
  tokens.are(index, 'getBuiltinModule', ':');

/** Calls of `require` under another name, such as a bundler's `require$1 = createRequire(…)`. */
function addRenamedRequests(tokens: Tokens, written: WrittenRequest[]): void {
  const [creators, names] = [new Set(['createRequire']), new Set<string>()];
  const add = (opener: number): void => {
    const specifier = literalArgument(tokens, opener);
    if (specifier) written.push({ specifier, mode: 'require', form: 'call', at: opener + 1 });
  };
  for (let at = 0; at < tokens.count; at++) {
    if (tokens.kind(at) !== Kind.Name) continue;
    const isCreator = tokens.isOneOf(at, creators);
    if (!isCreator && !isRequire(tokens, at)) continue;
    // Compilers write a call as `(0, _module.createRequire)(url)`.
    const isWrapped = tokens.are(at + 1, ')', '(');
    const opener = at + (isWrapped ? 2 : 1);
    const start = isWrapped ? tokens.opener(at + 1) : startOfChain(tokens, at);
    const isValue = isCreator
      ? tokens.is(opener, '(')
      : !tokens.is(opener, '(') && !tokens.isMember(at + 2);
    if (tokens.is(at + 1, 'as') || tokens.is(at + 1, ':'))
      (isCreator ? creators : names).add(tokens.text(at + 2));
    else if (isCreator && isValue && tokens.is(tokens.closer(opener) + 1, '('))
      add(tokens.closer(opener) + 1);
    else if (isValue && tokens.is(start - 1, '=')) names.add(tokens.text(start - 2));
  }
  for (let at = 0; names.size > 0 && at < tokens.count; at++) {
    const isCall = tokens.is(at + 1, '(') && !tokens.isMember(at) && !isRequire(tokens, at);
    if (isCall && tokens.isOneOf(at, names)) add(at + 1);
  }
}

/** Whether a request stands in a `try` block, as that of an optional module does. */
export function isInTry(tokens: Tokens, { at }: WrittenRequest): boolean {
  for (let opener = tokens.opener(at); opener >= 0; opener = tokens.opener(opener)) {
    if (tokens.are(opener - 1, 'try', '{')) return true;
  }
  return false;
}

export const isImportCall = (tokens: Tokens, index: number): boolean =>
  tokens.isWord(index, 'import') && callOf(tokens, index) !== undefined;

/** Whether a string ends an `import` or `export` statement. */
function isSpecifier(tokens: Tokens, index: number): boolean {
  if (tokens.isWord(index - 1, 'import')) return true;
  if (!tokens.isWord(index - 1, 'from') || tokens.opener(index) >= 0) return false;
  let at = index - 2;
  // `import a, * as b from` is the longest clause, once braces count as one token.
  for (let length = 0; length <= 6; length++, at--) {
    if (tokens.isWord(at, 'import') || tokens.isWord(at, 'export')) return length > 0;
    const isName = tokens.kind(at) === Kind.Name || tokens.is(at - 1, 'as');
    if (!isName && !tokens.isOneOf(at, IN_CLAUSE)) return false;
    if (tokens.is(at, '}')) at = tokens.opener(at);
  }
  return false;
}

/** `__require` is what esbuild leaves of `require` in an ES module. */
function isRequire(tokens: Tokens, index: number): boolean {
  if (tokens.is(index, 'getBuiltinModule')) return true;
  if (!tokens.is(index, 'require') && !tokens.is(index, '__require')) return false;
  return !tokens.isMember(index) || tokens.is(index - 2, 'module');
}
