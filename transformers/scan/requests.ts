/** The modules that a source asks for. */
import { CALLS } from './functions.js';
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
const DECLARES = setOf('const function let var');

/** Beside one of these, `require` is only looked at or given a value. */
const BEFORE_TEST = setOf('typeof ! == != === !==');
const AFTER_TEST = setOf('= == != === !== && ?');

export function requestsIn(tokens: Tokens): Requests {
  const requests: Requests = { written: [], hasComputed: false };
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
      continue;
    } else if (isImportCall(tokens, index)) {
      call(index + 1, 'import');
    } else if (isRequire(tokens, index)) {
      const opener = callOf(tokens, index);
      if (opener !== undefined) call(opener, 'require');
      else if (isPassedOn(tokens, index)) requests.hasComputed = true;
    } else if (tokens.is(index, 'resolve')) {
      const isOfMeta = tokens.are(index - 4, 'import', '.', 'meta', '.');
      const isOfRequire = tokens.isMember(index) && isRequire(tokens, index - 2);
      const specifier = literalArgument(tokens, index + 1);
      if ((isOfMeta || isOfRequire) && specifier !== undefined) {
        const mode = isOfMeta ? 'import' : 'require';
        requests.written.push({ specifier, mode, isResolve: true });
      }
    } else if (tokens.is(index, 'createRequire') && hidesRequire(tokens, index)) {
      requests.hasComputed = true;
    }
  }
  return requests;
}

/** The string that is the whole first argument of a call. */
export function literalArgument(tokens: Tokens, opener: number): string | undefined {
  const isLiteral =
    tokens.is(opener, '(') &&
    tokens.kind(opener + 1) === Kind.String &&
    (tokens.is(opener + 2, ')') || tokens.is(opener + 2, ','));
  return isLiteral ? tokens.value(opener + 1) : undefined;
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

/** The parenthesis of a call to the name, as opposed to that of a method or function so named. */
function callOf(tokens: Tokens, name: number): number | undefined {
  const opener = tokens.is(name + 1, '?.') ? name + 2 : name + 1;
  if (!tokens.is(opener, '(') || tokens.is(name - 1, 'function')) return undefined;
  if (tokens.kind(opener + 1) === Kind.String) return opener;
  const closer = tokens.closer(opener);
  return tokens.is(closer + 1, '{') && !tokens.startsLine(closer + 1) ? undefined : opener;
}

/** Whether `require` is used as a value, which anything may then call. */
function isPassedOn(tokens: Tokens, index: number): boolean {
  if (tokens.isOneOf(index - 1, BEFORE_TEST) || tokens.isOneOf(index - 1, DECLARES)) return false;
  if (tokens.isOneOf(index + 1, AFTER_TEST) || tokens.is(index + 1, '(')) return false;
  if (tokens.isMember(index + 2)) return tokens.isOneOf(index + 2, CALLS);
  const isKey = tokens.is(index + 1, ':') && !tokens.is(index - 1, '?');
  const closer = tokens.closer(tokens.opener(index));
  // A parameter, or a whole condition.
  const isInHead =
    tokens.is(closer, ')') && (tokens.is(closer + 1, '{') || tokens.is(closer + 1, '=>'));
  return !isKey && !isInHead;
}

/** The requests of what `createRequire` makes are found only if it is named `require`. */
function hidesRequire(tokens: Tokens, index: number): boolean {
  if (tokens.is(index + 1, 'as') || tokens.is(index + 1, ':')) return true;
  // Compilers write the call as `(0, _module.createRequire)(url)`.
  const isWrapped = tokens.are(index + 1, ')', '(');
  if (!isWrapped && !tokens.is(index + 1, '(')) return false;
  let start = isWrapped ? tokens.opener(index + 1) : index;
  if (tokens.isMember(start)) start -= 2;
  return !tokens.are(start - 2, 'require', '=');
}
