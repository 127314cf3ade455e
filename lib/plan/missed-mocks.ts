/**
 * Warns when a shared package asks for a mocked module, and so gets the real one. Such a request is
 * often computed, and comes long after the load, so it is observed in the host and not predicted.
 */
import { disk } from '../files/disk.js';
import { hostName } from '../host/hosts.js';
import { observeRequests } from '../host/module-hooks.js';
import { isBuiltin, NodeModule } from '../host/node-internals.js';
import { isInNodeModules, isPath } from '../host/paths.js';
import type { MockTable } from '../mocks/table.js';
import { findPackage, installedAt, type Package } from '../resolve/packages.js';
import { diskResolver } from '../resolve/resolver.js';
import { splitPackage } from '../resolve/specifiers.js';
import { orNothing, warnOnce } from '../support/errors.js';
import { walkHostGraph } from './host-copies.js';

/**
 * The name that a warning gives each mocked module, by its real path, and for a package by its
 * specifier too. It holds text alone, so that a watched package keeps no sandbox alive.
 */
type Mocked = Map<string, string>;

/** By its folder, each package that is watched, with the mocks of the last sandbox that took it. */
const watched = new Map<string, Mocked>();

let stopObserving: (() => void) | undefined;

/** Has the shared packages of one sandbox watched. */
export class MissedMocks {
  readonly #mocks: MockTable;
  readonly #roots = new Set<string>();
  readonly #mocked: Mocked = new Map();

  constructor(mocks: MockTable) {
    this.#mocks = mocks;
  }

  watch({ root }: Package): void {
    if (this.#roots.has(root)) return;
    if (this.#roots.size === 0) this.#readMocks();
    this.#roots.add(root);
    setWatch(root, this.#mocked);
  }

  /** Ends the watch that an earlier sandbox may have left on the package. */
  ignore({ root }: Package): void {
    if (!this.#roots.has(root)) setWatch(root, undefined);
  }

  /** Catches up with the mocks that a scope has added. */
  update(): void {
    if (this.#roots.size > 0) this.#readMocks();
    for (const root of this.#roots) setWatch(root, this.#mocked);
  }

  stop(): void {
    for (const root of this.#roots)
      if (watched.get(root) === this.#mocked) setWatch(root, undefined);
  }

  #readMocks(): void {
    for (const mock of this.#mocks.entries) {
      const { key, base } = mock;
      // Nearly every package uses builtins, and a mock of one is seldom meant for it.
      if (mock.isDirect || mock.isPattern || isBuiltin(key)) continue;
      const files = this.#mocks.modulesOf(mock);
      // An alias of a project file, such as `#db`, means something else in a package.
      const namesPackage =
        !isPath(key) &&
        (files.length === 0 || findPackage(disk, splitPackage(key).name, base) !== undefined);
      if (namesPackage) this.#mocked.set(key, key);
      for (const id of files) this.#mocked.set(id, namesPackage ? key : id);
    }
  }
}

/** The host is observed only while some package could miss a mock. Jest's `require` cannot be. */
function setWatch(root: string, mocked: Mocked | undefined): void {
  if (mocked?.size && hostName() !== 'jest') watched.set(root, mocked);
  else watched.delete(root);
  if (watched.size > 0) {
    stopObserving ??= observeRequests(onHostRequest);
  } else {
    stopObserving?.();
    stopObserving = undefined;
  }
}

function onHostRequest(importer: string, specifier: string): void {
  // A relative request stays in its package.
  if (specifier[0] === '.' || isBuiltin(specifier)) return;
  const watch = watchOver(importer);
  if (!watch) return;
  const { mocked, names } = watch;
  const missed = mocked.get(specifier) ?? mockBehind(specifier, importer, mocked);
  // A mocked package may ask for itself by name when its real one loads for a partial mock.
  if (!missed || names.includes(splitPackage(missed).name)) return;
  const quoted = names.map((name) => `'${name}'`);
  warnOnce(
    'ERR_GLOVEBOX_MISSED_MOCK',
    `The package ${quoted.at(-1)} has missed the mock of '${missed}', because it is shared with ` +
      `the test and so loads real modules. To give it the mock, add fresh: [${quoted.join(', ')}]. ` +
      `If it should have the real one, add external: [${quoted[0]}].`,
  );
}

/** The mocks that a file could miss, and the packages that lead from a watched one down to its own. */
function watchOver(filename: string): { mocked: Mocked; names: string[] } | undefined {
  const names = new Set<string>();
  let module: Partial<NodeJS.Module> | null | undefined = NodeModule._cache[filename];
  for (module ??= { filename }; module; module = module.parent) {
    const owner = installedAt(module.filename ?? '');
    if (!owner) break;
    names.add(owner.name);
    const mocked = watched.get(owner.root);
    if (mocked) return { mocked, names: [...names].reverse() };
  }
  return undefined;
}

/** A mocked module that a package reaches by a path, or through the project's files behind one. */
function mockBehind(specifier: string, importer: string, mocked: Mocked): string | undefined {
  const isUrl = specifier.startsWith('file:');
  if (!isUrl && !isPath(specifier)) return undefined;
  const mode = isUrl ? 'import' : 'require';
  const target = orNothing(() => diskResolver.resolveEitherWay(specifier, importer, mode));
  if (!target) return undefined;
  let missed = mocked.get(target.id);
  if (missed || isInNodeModules(target.id)) return missed;
  // The host may have these files already, and then makes none of their requests again.
  walkHostGraph([target], ['statement', 'call'], (id) => {
    missed ??= mocked.get(id);
    return !missed && !isInNodeModules(id);
  });
  return missed;
}
