/** What a source does with the global object, `process`, `import.meta` and its importers. */
import { isPassedOn, literalArgument, startOfChain } from './calls.js';
import { importStatements } from './imports.js';
import {
  accessesAt,
  accessesThrough,
  accessesTo,
  readMembers,
  usesOf,
  type Access,
  type MemberPath,
} from './member-paths.js';
import { requestsIn } from './requests.js';
import { setOf, type Tokens } from './tokens.js';

export const GLOBAL_OBJECT_NAMES = ['globalThis', 'global', 'self', 'window'];

const isProcess = (specifier: string | undefined): boolean =>
  specifier === 'process' || specifier === 'node:process';

const below = (prefix: MemberPath, accesses: Access[]): Access[] =>
  accesses.map((access) => ({ ...access, path: [...prefix, ...access.path] }));

/** `self` and `window` are often variables of the file's own, and count only with a member. */
export const globalObjectAccesses = (tokens: Tokens): Access[] =>
  GLOBAL_OBJECT_NAMES.flatMap((name) =>
    accessesTo(tokens, name).filter(({ path }) => path.length > 0 || name.startsWith('global')),
  );

/** Accesses through the global, the global object, the builtin module, and aliases of these. */
export function processAccesses(tokens: Tokens): Access[] {
  const ofGlobalObject = globalObjectAccesses(tokens);
  const accesses = [
    ...accessesTo(tokens, 'process'),
    ...ofGlobalObject.flatMap(({ path: [name, ...path], ...access }) =>
      name === 'process' ? [{ ...access, path }] : [],
    ),
    ...throughBuiltin(tokens),
  ];
  const holdsGlobalObject = ofGlobalObject.some(({ path }) => path.length === 0);
  return [...withAliases(tokens, accesses), ...(holdsGlobalObject ? throughMembers(tokens) : [])];
}

/** In a file that holds the global object, any `.process.member` may be of Node's `process`. */
function throughMembers(tokens: Tokens): Access[] {
  const accesses: Access[] = [];
  for (let at = 0; at < tokens.count; at++) {
    if (!tokens.is(at, 'process') || !tokens.isMember(at)) continue;
    accesses.push(...accessesAt(tokens, startOfChain(tokens, at), at));
  }
  return withAliases(tokens, accesses).filter(({ path }) => path.length > 0);
}

/** Adds what is done through each variable that is given `process` or `process.env`. */
function withAliases(tokens: Tokens, accesses: Access[]): Access[] {
  const followed = new Set<string>();
  for (const { path, alias } of accesses) {
    if (alias === undefined || !['', 'env'].includes(path.join())) continue;
    if (followed.has(tokens.value(alias))) continue;
    followed.add(tokens.value(alias));
    for (const access of below(path, accessesThrough(tokens, alias))) accesses.push(access);
  }
  return accesses;
}

function throughBuiltin(tokens: Tokens): Access[] {
  const imports = importStatements(tokens).filter(({ specifier }) => isProcess(specifier));
  const calls = tokens
    .findWord('require')
    .filter((at) => isProcess(literalArgument(tokens, at + 1)));
  const requests = requestsIn(tokens).written.filter(({ specifier }) => isProcess(specifier));
  // A dynamic import or a re-export hands all of `process` to code that cannot be followed.
  if (requests.length > imports.length + calls.length) return [{ path: [], kind: 'pass' }];

  const imported = imports.flatMap(({ first, last, bindings }) =>
    bindings.flatMap(({ local, member }) => {
      const prefix = member === undefined || member === 'default' ? [] : [member];
      const uses = usesOf(tokens, local).filter((at) => at < first || at > last);
      const accesses = uses.flatMap((at) => accessesAt(tokens, at));
      const isOnlyTested = accesses.length === 0 && prefix.length > 0;
      return below(prefix, isOnlyTested ? [{ path: [], kind: 'read' }] : accesses);
    }),
  );
  const required = calls
    .flatMap((at) => accessesAt(tokens, at, at + 3))
    .flatMap((access) =>
      access.path.length === 0 && access.alias ? accessesThrough(tokens, access.alias) : [access],
    );
  return [...imported, ...required];
}

export const importMetaAccesses = (tokens: Tokens): Access[] =>
  tokens
    .findWord('import')
    .filter((at) => tokens.are(at + 1, '.', 'meta'))
    .flatMap((at) => accessesAt(tokens, at, at + 2));

const EQUALS = setOf('== != === !==');

/** Whether the source uses more of `module.parent` than its location or its existence. */
export const usesParent = (tokens: Tokens): boolean =>
  usesOf(tokens, 'module').some((index) => {
    const { path, end } = readMembers(tokens, index + 1);
    if (path[0] !== 'parent') return false;
    const member = path.find((name) => name !== 'parent');
    return member ? member === 'exports' || member === 'children' : isPassedOn(tokens, end - 1);
  });

/** Whether the source reads `require.main` other than to compare it with its own `module`. */
export const usesMain = (tokens: Tokens): boolean =>
  usesOf(tokens, 'require').some((index) => {
    const { path, end } = readMembers(tokens, index + 1);
    const isOwn = (at: number): boolean => tokens.is(at, 'module') && !tokens.isMember(at + 2);
    const isCompared =
      (tokens.isOneOf(end, EQUALS) && isOwn(end + 1)) ||
      (tokens.isOneOf(index - 1, EQUALS) && isOwn(index - 2));
    return path[0] === 'main' && (path.length > 1 || !isCompared);
  });
