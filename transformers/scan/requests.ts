/** The modules that a source asks for. */
import { callOf, isPassedOn, literalArgument } from './calls.js';
import { IndirectRequests } from './indirect-requests.js';
import { Kind, setOf, type Tokens } from './tokens.js';

export interface WrittenRequest {
  specifier: string;
  mode: 'require' | 'import';
  /** It asks for the path alone, as `require.resolve` does. */
  isResolve?: boolean;
}

export interface Requests {
  written: WrittenRequest[];
  /** It may also ask for what its text does not name. */
  hasComputed: boolean;
}

/** What may stand between `import` or `export` and `from`, besides names. */
const IN_CLAUSE = setOf('* , { }');

export function requestsIn(tokens: Tokens): Requests {
  const requests: Requests = { written: [], hasComputed: false };
  const indirect = new IndirectRequests(tokens);
  const call = (opener: number, mode: WrittenRequest['mode']): void => {
    const specifier = literalArgument(tokens, opener);
    if (specifier === undefined) requests.hasComputed = true;
    else requests.written.push({ specifier, mode });
  };

  for (let index = 0; index < tokens.count; index++) {
    const kind = tokens.kind(index);
    if (kind === Kind.String && isSpecifier(tokens, index)) {
      requests.written.push({ specifier: tokens.value(index), mode: 'import' });
    } else if (kind !== Kind.Name) {
      if (kind === Kind.String || kind === Kind.TextStart) indirect.noteText(index);
    } else if (isImportCall(tokens, index)) {
      call(index + 1, 'import');
    } else if (isRequire(tokens, index)) {
      const opener = callOf(tokens, index);
      if (opener !== undefined) call(opener, 'require');
      else if (isPassedOn(tokens, index)) requests.hasComputed = true;
      else indirect.noteName(index);
    } else if (tokens.is(index, 'resolve')) {
      const isOfMeta = tokens.are(index - 4, 'import', '.', 'meta', '.');
      const isOfRequire = tokens.isMember(index) && isRequire(tokens, index - 2);
      const specifier = literalArgument(tokens, index + 1);
      if ((isOfMeta || isOfRequire) && specifier !== undefined) {
        const mode = isOfMeta ? 'import' : 'require';
        requests.written.push({ specifier, mode, isResolve: true });
      }
    } else {
      indirect.noteName(index);
    }
  }
  requests.hasComputed ||= indirect.mayBeMade(requests.written.map(({ specifier }) => specifier));
  return requests;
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
