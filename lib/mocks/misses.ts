/** The errors for a member that a mock lacks, and for a mock that nothing requested. */
import { isPromise, path } from '../host/captured.js';
import { callingFile } from '../host/helper-context.js';
import { isInNodeModules } from '../host/paths.js';
import { OPTION_CHECKS } from '../options/option-checks.js';
import type { ModuleRequest } from '../options/types.js';
import { standIn } from '../permissions/denial.js';
import type { Request } from '../resolve/specifiers.js';
import { gloveboxError } from '../support/errors.js';
import { didYouMean, nearest } from '../support/near-misses.js';
import { intendedKeys, isObject, type Bag } from '../support/values.js';
import type { MockEntry } from './entry.js';
import type { MockMatch } from './lookup.js';
import type { MockTable } from './table.js';

export const lacks = (value: unknown, name: string): boolean =>
  !isObject(value) || (!(name in value) && value[name] === undefined);

/** A function with no members, which the test may have meant as a factory. */
export const looksLikeFactory = (value: unknown): boolean =>
  typeof value === 'function' && intendedKeys(value).length === 0;

/** For a key of `requires` that is the name of an option: what to write instead. */
export function optionHint(key: string): string {
  if (key === 'args' || key === 'stdin')
    return ` "${key}" is an option, and belongs among the options: inject.run(id, mocks, { ${key} }).`;
  if (key === 'env')
    return ' To set variables, write inject.scope({ env }), inject.run(id, mocks, { env }), or inject(id, {}, { process: { env } }).';
  if (!Object.hasOwn(OPTION_CHECKS, key)) return '';
  return ` "${key}" is an option, and belongs among the options: inject(id, mocks, { ${key} }).`;
}

/** Says that the mock lacks the import `name`, which may be `default`, and adds a hint. */
export function describeMiss(key: string, value: unknown, name: string): string {
  const names = isObject(value) ? intendedKeys(value).filter((own) => typeof own === 'string') : [];
  const listing = names.length > 0 ? ` It has: ${names.slice(0, 10).join(', ')}.` : '';
  if (name === 'default') {
    return `The mock for '${key}' is no function and has no 'default'.${listing} Write { default: … }.`;
  }
  const asFactory = looksLikeFactory(value)
    ? ' It is a function, and so is itself the module. If it is meant to make the module, as for vi.mock or jest.mock, write mock.factory(fn).'
    : isPromise(value)
      ? ' It is a promise. Await it, or write mock.factory(async () => …): only an async function is awaited.'
      : '';
  return `The mock for '${key}' has no '${name}'.${didYouMean(name, names) || listing}${asFactory}`;
}

/** Without `importer`, the message names the calling file. */
export function missError(
  mock: MockEntry,
  value: unknown,
  name: string,
  importer = callingFile(undefined),
): Error {
  const use = name === 'default' ? 'calls its default import' : `uses '${name}'`;
  const cure = isInNodeModules(importer)
    ? ` That is a package. Write mock.partial({ … }) to keep the real members, or injectInto: 'project' to keep mocks out of packages.`
    : '';
  return noteMiss(mock, `${describeMiss(mock.key, value, name)} ${importer} ${use}.${cure}`);
}

function noteMiss(mock: MockEntry, message: string): Error {
  const error = gloveboxError('ERR_GLOVEBOX_MOCK', message);
  mock.miss ??= error;
  return error;
}

/** The member of a builtin's mock that serves a subpath, or a stand-in that throws on use. */
export function subpathOf(value: unknown, { mock, member }: MockMatch, request: Request): unknown {
  const owner = isObject(value) && lacks(value, member!) ? value.default : value;
  if (!lacks(owner, member!)) return (owner as Bag)[member!];
  const { importer, specifier } = request;
  const message =
    `${describeMiss(mock.key, value, member!)} ${importer} uses '${specifier}', which that member ` +
    `answers. Add it, or mock '${specifier}' too: mock.partial({}) keeps the real one.`;
  return standIn({ error: () => noteMiss(mock, message) });
}

/** Throws if a per-call mock answered none of the `requests`, naming the nearest request. */
export function verifyMocks(
  mocks: MockTable,
  requests: readonly ModuleRequest[],
  hint?: () => string,
): void {
  const entries = mocks.unusedEntries;
  if (entries.length === 0) return;
  const whose = entries.some(({ isOfScope }) => isOfScope) ? 'of the scope' : 'in "requires"';
  throw gloveboxError(
    'ERR_GLOVEBOX_UNUSED_MOCKS',
    `These mocks ${whose} were never asked for. Correct or remove them:${explainUnused(entries, mocks, requests, hint)}`,
  );
}

/** One line for each entry, saying why no request matched it. `hint` may add a sentence. */
export const explainUnused = (
  entries: MockEntry[],
  mocks: MockTable,
  requests: readonly ModuleRequest[],
  hint?: (entry: MockEntry) => string,
): string =>
  entries
    .map((entry) => {
      const advice = (entry.isOfScope ? '' : optionHint(entry.key)) + (hint?.(entry) ?? '');
      return `\n  '${entry.key}': ${explain(entry, mocks, requests)}${advice && `.${advice}`}`;
    })
    .join('');

function explain(entry: MockEntry, mocks: MockTable, requests: readonly ModuleRequest[]): string {
  const ids = mocks.modulesOf(entry);
  const same = requests.findLast(({ resolved }) => ids.includes(resolved!));
  if (same?.answer === 'mock') return `another key for the same module answered ${name(same)}`;
  if (same?.resolved === mocks.base) return 'it is the module under test, which no mock replaces';
  if (same) return `it does not reach ${name(same)}, which is not the module under test`;

  const candidates = requests.filter(
    ({ answer, resolved }) => answer !== 'mock' && resolved !== mocks.base,
  );
  // The usual slip is the right name in the wrong folder, so the last segment counts most.
  const specifiers = nearest(
    entry.key,
    candidates.map(({ specifier }) => specifier),
  );
  const specifier = specifiers.find((other) => stem(other) === stem(entry.key)) ?? specifiers[0];
  const near = candidates.find((request) => request.specifier === specifier);
  if (!near) return 'nothing else was asked for';
  return `the nearest request was ${name(near)}, which is ${near.resolved ?? 'not found'}`;
}

const name = ({ specifier, importer }: ModuleRequest): string => `'${specifier}' from ${importer}`;

const stem = (specifier: string): string => path.parse(specifier).name;
