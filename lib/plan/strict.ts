/** The checks of `strict` that come before any code runs. */
import { isPath } from '../host/paths.js';
import { javaScriptHooks } from '../host/require-hooks.js';
import type { MockEntry } from '../mocks/entry.js';
import { explainUnused } from '../mocks/misses.js';
import type { MockTable } from '../mocks/table.js';
import type { ModuleRequest } from '../options/types.js';
import { installedAt, isInstalledAtAnyDepth, similarIds } from '../resolve/packages.js';
import type { Target } from '../resolve/specifiers.js';
import { describe, gloveboxError, optionError } from '../support/errors.js';
import { once } from '../support/values.js';
import {
  findUnresolved,
  mayInstallAlias,
  previewOf,
  type Edge,
  type PlannedFile,
} from './graph.js';
import { namesByText } from './module-list.js';
import type { Plan, PlanParts } from './plan.js';

/** Throws if no file requests a key of `requires`, or an entry of `external` or `fresh`. */
export function checkStrictly(plan: Plan, parts: PlanParts, subject: Target | undefined): void {
  const { settings, mocks } = parts;
  let keys = subject ? keysNotWrittenIn(subject, parts) : [];
  let entries = doubtfulEntries('external', plan, parts, subject !== undefined).concat(
    doubtfulEntries('fresh', plan, parts, subject !== undefined),
  );
  if (keys.length + entries.length === 0) return;
  let files: PlannedFile[] = [];
  let edges: Edge[] = [];

  // The project's own files usually account for every key and entry, so packages are read last.
  for (const depth of ['project', 'all'] as const) {
    if (!subject || keys.length + entries.length === 0) break;
    const graph = plan.graph();
    files = graph.walk(graph.fileOf(subject), depth).filter((file) => graph.reads(file, depth));
    const getsMocks = (file: PlannedFile): boolean =>
      settings.injectInto === 'all' ||
      !file.isInPackage ||
      plan.isFresh(file) ||
      plan.fresh.has(file.target, packageName(file));
    edges = files.filter(getsMocks).flatMap((file) => file.edges);
    keys = keys.filter((key) => !edges.some((edge) => asksFor(edge, key, mocks)));
    if (keys.length > 0 && mayAskForAnything(files, plan, mocks)) keys = [];
    entries = entries.filter(({ entry }) => !edges.some((edge) => isNamed(edge, entry)));
  }
  if (entries[0]) throw namesNothing(entries[0], parts);
  if (keys.length === 0) return;
  throw gloveboxError(
    'ERR_GLOVEBOX_MOCK',
    `No file that ${mocks.base} loads asks for these mocks of ${settings.from}. Fix or remove ` +
      `them. A mock that only some loads need belongs in configure().${explainUnused(keys, mocks, edges.map(toRequest), (key) => packageHint(key, files, mocks))}`,
  );
}

/** Most keys appear verbatim in the module under test, which needs no graph to see. */
function keysNotWrittenIn(subject: Target, { mocks, sources }: PlanParts): MockEntry[] {
  const keys = mocks.entries.filter((entry) => entry.isPerCall && !entry.isPattern);
  if (keys.length === 0) return keys;
  const { facts, difference } = previewOf(subject, 'subject', sources);
  // The load reports that the file cannot be read or compiled.
  if (!facts && difference) return [];
  return keys.filter(
    ({ key }) => !facts?.requests.written.some(({ specifier }) => specifier === key),
  );
}

const asksFor = ({ match }: Edge, key: MockEntry, mocks: MockTable): boolean =>
  match?.mock !== undefined &&
  (match.mock === key || mocks.modulesOf(key).some((id) => id === match.target?.id));

const packageName = ({ target }: PlannedFile): string => installedAt(target.id)!.name;

/** Names the shared packages that ask for an unused key, or that may by a computed request. */
function packageHint(key: MockEntry, files: PlannedFile[], mocks: MockTable): string {
  const inPackages = files.filter((file) => file.isInPackage);
  const asking = inPackages.filter(({ edges }) => edges.some((edge) => asksFor(edge, key, mocks)));
  const computing = inPackages.filter(({ facts }) => facts?.requests.hasComputed);
  // The name of a driver often stands in another file than the request for it.
  const naming = computing.filter(({ group }) =>
    inPackages.some((file) => file.group === group && file.facts?.mentions(key.key)),
  );
  const suspects = [asking, naming, computing].find((found) => found.length > 0) ?? [];
  const names = [...new Set(suspects.map(packageName))].slice(0, 3).map((name) => `'${name}'`);
  if (names.length === 0) return '';
  const cause = suspects === asking ? 'asks for it' : 'may ask for it by a computed request';
  return ` The shared package ${names.join(' or ')} ${cause}. To give it the mock, write fresh: [${names[0]}].`;
}

const isNamed = ({ request, match }: Edge, entry: string | RegExp): boolean =>
  namesByText(entry, match?.target?.id ?? '', request.specifier);

/** Whether a fresh file or a mock's factory may make a request that no text shows. */
function mayAskForAnything(files: PlannedFile[], plan: Plan, mocks: MockTable): boolean {
  // A require hook may rewrite what does not resolve as it is written.
  const expectsAlias = once(
    () => javaScriptHooks().compile !== undefined || files.some(mayInstallAlias),
  );
  const hidesRequest = (file: PlannedFile): boolean =>
    (file.facts
      ? file.facts.requests.hasComputed
      : file.difference !== undefined || file.target.kind === 'data') ||
    (!file.isInPackage && findUnresolved(file, expectsAlias) !== undefined);
  return (
    mocks.entries.some((entry) => entry.mayUseTool?.('require')) ||
    files.some((file) => hidesRequest(file) && plan.isFresh(file))
  );
}

interface Entry {
  option: 'external' | 'fresh';
  entry: string | RegExp;
}

/** The entries that only the graph can confirm. A configured path or RegExp need not match. */
function doubtfulEntries(
  option: Entry['option'],
  plan: Plan,
  { settings, mocks }: PlanParts,
  hasGraph: boolean,
): Entry[] {
  const list = option === 'external' ? plan.externals : plan.fresh;
  if (list.isEmpty) return [];
  const { configured, perCall } = settings[option];
  const isPackage = (entry: string | RegExp): boolean =>
    typeof entry === 'string' && !isPath(entry);
  const isDoubtful = (entry: string | RegExp): boolean => {
    if (typeof entry !== 'string') return hasGraph;
    if (list.filesOf(entry).length > 0) return false;
    return isPath(entry) || !isInstalledAtAnyDepth(list.resolver.files, entry, mocks.base);
  };
  return [...configured.filter(isPackage), ...perCall]
    .filter(isDoubtful)
    .map((entry) => ({ option, entry }));
}

function namesNothing({ option, entry }: Entry, { resolver, mocks }: PlanParts): Error {
  const problem =
    typeof entry === 'string'
      ? `names no module. Ids resolve from ${mocks.base}.${similarIds(resolver.files, entry, mocks.base)}`
      : `matches no specifier and no path that ${mocks.base} leads to.`;
  return optionError(`The entry ${describe(entry)} in "${option}" ${problem} Fix or remove it.`);
}

const toRequest = ({ request: { importer, specifier }, match }: Edge): ModuleRequest => ({
  importer,
  specifier,
  answer: match?.mock ? 'mock' : 'file',
  resolved: match?.target?.id,
});
