import { path } from '../host/captured.js';
import type { ModuleRequest } from '../options/module-request.js';
import { gloveboxError } from '../support/errors.js';
import { nearest } from '../support/near-misses.js';
import type { MockEntry } from './entry.js';
import type { MockTable } from './table.js';

/** Throws if a per-call mock has answered none of the `requests`, and says for each what came nearest. */
export function verifyMocks(mocks: MockTable, requests: readonly ModuleRequest[]): void {
  const entries = mocks.unusedEntries;
  if (entries.length === 0) return;
  throw gloveboxError(
    'ERR_GLOVEBOX_UNUSED_MOCKS',
    `These mocks in "requires" were never asked for. Correct or remove them:${explainUnused(entries, mocks, requests)}`,
  );
}

/** A line for each entry. */
export const explainUnused = (
  entries: MockEntry[],
  mocks: MockTable,
  requests: readonly ModuleRequest[],
): string =>
  entries.map((entry) => `\n  '${entry.key}': ${explain(entry, mocks, requests)}`).join('');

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
