/** The checks of `strict` that come before any code runs. */
import { isJson } from '../../transformers/languages.js';
import { isInNodeModules, isPath } from '../host/paths.js';
import { javaScriptHooks } from '../host/require-hooks.js';
import { hasCustom, type Settings } from '../options/settings.js';
import type { Resolver } from '../resolve/resolver.js';
import { similarIds } from '../resolve/similar.js';
import type { Target } from '../resolve/specifiers.js';
import { describe, gloveboxError, optionError } from '../support/errors.js';
import { isInstalledAtAnyDepth } from './installed/packages.js';
import type { MockEntry } from './mocks/entry.js';
import type { MockTable } from './mocks/table.js';
import type { ModuleRequest } from './module-request.js';
import { codeFor } from './sharing/code.js';
import { namesByText } from './sharing/module-list.js';
import { outlineOf } from './sharing/outline.js';
import type { Sharing } from './sharing/sharing.js';
import type { Edge, SurveyedFile } from './sharing/survey.js';
import { explainUnused } from './unused.js';

interface Parts {
  settings: Settings;
  mocks: MockTable;
  sharing: Sharing;
  resolver: Resolver;
}

/** Without `subject`, as for a `Sandbox`, there is no graph yet and only ids are checked. */
export function checkStrictly(parts: Parts, subject: Target | undefined): void {
  const { settings, mocks, sharing } = parts;
  let keys = subject ? keysNotWrittenIn(subject, parts) : [];
  let entries = [
    ...(sharing.externals.isEmpty ? [] : doubtfulEntries('external', parts, subject !== undefined)),
    ...(sharing.fresh.isEmpty ? [] : doubtfulEntries('fresh', parts, subject !== undefined)),
  ];
  let files: SurveyedFile[] = [];

  // Most misses are cleared by the project's own files, without reading a package.
  for (const whole of [false, true]) {
    if (!subject || keys.length + entries.length === 0) break;
    files = [...sharing.surveyOf(subject, { whole }).files.values()];
    const edges = files.flatMap((file) => file.edges);
    keys = mayAskForAnything(files, parts)
      ? []
      : keys.filter((key) => !edges.some((edge) => asksFor(edge, key, mocks)));
    entries = entries.filter(({ entry }) => !edges.some((edge) => isNamed(edge, entry)));
  }
  if (entries[0]) throw namesNothing(entries[0], parts);
  if (keys.length === 0) return;
  throw gloveboxError(
    'ERR_GLOVEBOX_MOCK',
    `No file that ${mocks.base} loads asks for these mocks of ${settings.from}. Fix or remove ` +
      `them, or set strict: false.${explainUnused(keys, mocks, requestsOf(files))}`,
  );
}

/** Most keys stand in the module under test just as they are written, and need no survey. */
function keysNotWrittenIn(subject: Target, { settings, mocks, resolver }: Parts): MockEntry[] {
  const keys = mocks.entries.filter((entry) => entry.isPerCall && !entry.isPattern);
  // A custom transformer is not to run once more for this.
  if (keys.length === 0 || hasCustom(settings.transformers.subject)) return keys;
  try {
    const { written } = outlineOf(
      subject.id,
      codeFor(subject, resolver.files, undefined).code,
    ).requests;
    return keys.filter(({ key }) => !written.some(({ specifier }) => specifier === key));
  } catch {
    // Its load reports the error.
    return [];
  }
}

const asksFor = ({ match }: Edge, key: MockEntry, mocks: MockTable): boolean =>
  match?.mock !== undefined &&
  (match.mock === key || mocks.modulesOf(key).some((id) => id === match.target?.id));

const isNamed = ({ request, match }: Edge, entry: string | RegExp): boolean =>
  namesByText(entry, match?.target?.id ?? '', request.specifier);

/** Whether some request that mocks apply to cannot be read from the text. */
function mayAskForAnything(files: SurveyedFile[], { settings, mocks, sharing }: Parts): boolean {
  // A require hook may rewrite what does not resolve as it is written.
  const isHooked = javaScriptHooks().compile !== undefined;
  const hides = ({ outline, difference, edges, target }: SurveyedFile): boolean =>
    (outline ? outline.requests.hasComputed : difference !== undefined && !isJson(target.id)) ||
    (isHooked && !isInNodeModules(target.id) && edges.some(({ match }) => !match));
  return (
    mocks.entries.some((entry) => entry.mentionsTool('require')) ||
    files.some((file) => hides(file) && (!settings.share || sharing.isFresh(file.target)))
  );
}

interface Entry {
  option: 'external' | 'fresh';
  entry: string | RegExp;
}

/** Those that must show in the graph. What is configured for many loads need not fit this one. */
function doubtfulEntries(option: Entry['option'], parts: Parts, hasGraph: boolean): Entry[] {
  const { settings, mocks, sharing } = parts;
  const list = option === 'external' ? sharing.externals : sharing.fresh;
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

function namesNothing({ option, entry }: Entry, { resolver, mocks }: Parts): Error {
  const problem =
    typeof entry === 'string'
      ? `names no module. Ids resolve from ${mocks.base}.${similarIds(resolver.files, entry, mocks.base)}`
      : `matches no specifier and no path that ${mocks.base} leads to.`;
  return optionError(`The entry ${describe(entry)} in "${option}" ${problem} Fix or remove it.`);
}

const requestsOf = (files: SurveyedFile[]): ModuleRequest[] =>
  files.flatMap(({ edges }) =>
    edges.map(({ request: { importer, specifier }, match }) => ({
      importer,
      specifier,
      answer: match?.mock ? 'mock' : 'file',
      resolved: match?.target?.id,
    })),
  );
