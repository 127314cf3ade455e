/** What a source reads of globals, of `process` and of `import.meta`. */
import { literalArgument } from './calls.js';
import { importStatements } from './imports.js';
import { pathsFrom, pathsOf, usesOf, type MemberPath } from './member-paths.js';
import { requestsIn } from './requests.js';
import { Kind, type Tokens } from './tokens.js';

export const GLOBAL_OBJECT_NAMES = ['globalThis', 'global', 'self', 'window'];

const isProcess = (specifier: string | undefined): boolean =>
  specifier === 'process' || specifier === 'node:process';

/** `self` and `window` are often variables of the file's own, and count only with a member. */
export const globalObjectPaths = (tokens: Tokens): MemberPath[] =>
  GLOBAL_OBJECT_NAMES.flatMap((name) =>
    pathsOf(tokens, name).filter((path) => path.length > 0 || name.startsWith('global')),
  );

/** Through the global, the global object and the builtin module. */
export function processPaths(tokens: Tokens): MemberPath[] {
  const ofGlobal = globalObjectPaths(tokens).filter(([name]) => name === 'process');
  const paths = [...pathsOf(tokens, 'process'), ...ofGlobal.map((path) => path.slice(1))];

  let followed = 0;
  for (const { specifier, bindings } of importStatements(tokens)) {
    if (!isProcess(specifier)) continue;
    followed++;
    for (const { local, member } of bindings) {
      const prefix = member === undefined || member === 'default' ? [] : [member];
      const uses = usesOf(tokens, local).filter((at) => !isInImport(tokens, at));
      const read = uses.flatMap((at) => pathsFrom(tokens, at));
      paths.push(
        ...(read.length > 0 || prefix.length === 0 ? read : [[]]).map((path) => [
          ...prefix,
          ...path,
        ]),
      );
    }
  }
  for (const at of tokens.findWord('require')) {
    if (!isProcess(literalArgument(tokens, at + 1))) continue;
    followed++;
    const isBound =
      tokens.is(at - 1, '=') && tokens.kind(at - 2) === Kind.Name && !tokens.isMember(at - 2);
    const isWhole = !tokens.isMember(at + 5) && !tokens.is(at + 4, '[');
    paths.push(
      ...(isBound && isWhole
        ? pathsOf(tokens, tokens.value(at - 2))
        : pathsFrom(tokens, at, at + 3)),
    );
  }
  const requested = requestsIn(tokens).written.filter(({ specifier }) => isProcess(specifier));
  return requested.length > followed ? [[]] : paths;
}

function isInImport(tokens: Tokens, index: number): boolean {
  const end = tokens.closer(tokens.opener(index));
  return tokens.is(end + 1, 'from') && tokens.kind(end + 2) === Kind.String;
}

export const importMetaPaths = (tokens: Tokens): MemberPath[] =>
  tokens
    .findWord('import')
    .filter((at) => tokens.are(at + 1, '.', 'meta'))
    .flatMap((at) => pathsFrom(tokens, at, at + 2));
