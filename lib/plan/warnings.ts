/** The two ways in which sharing can surprise a test in silence: a second copy, and a missed mock. */
import { writtenFacts } from '../compile/sources.js';
import { disk } from '../files/disk.js';
import { Cache } from '../host/caches.js';
import { path } from '../host/captured.js';
import { hostName } from '../host/hosts.js';
import { observeRequests } from '../host/module-hooks.js';
import { isBuiltin, NodeModule } from '../host/node-internals.js';
import { isInNodeModules, isPath } from '../host/paths.js';
import type { MockTable } from '../mocks/table.js';
import type { Role, Settings } from '../options/settings.js';
import { installedAt, type Package } from '../resolve/packages.js';
import { diskResolver } from '../resolve/resolver.js';
import { splitPackage, type Request, type Target } from '../resolve/specifiers.js';
import { orNothing, warnOnce } from '../support/errors.js';
import { isNamespace, isObject, isPlainObject } from '../support/values.js';
import { walkHostGraph } from './host-copies.js';
import type { Fresh, Plan, Shared } from './plan.js';

/** A file or a package that runs afresh. */
interface Copy {
  target: Target;
  reason: string | undefined;
  owner: Package | undefined;
}

/** The files and packages that have had their warning of a second copy. */
const warned = new Set<string>();

const cleared = new Cache<true>('fresh modules that a test does not import');

/** By real path, and by specifier for a package, the key of each mock that a package could miss. */
type Mocked = Map<string, string>;

/** By its folder, each shared package that is watched, with the mocks of the last sandbox that took it. */
const watched = new Map<string, Mocked>();

let stopObserving: (() => void) | undefined;

export class Warnings {
  readonly #settings: Settings;
  readonly #plan: Plan;
  readonly #mocks: MockTable;
  readonly #graph: { roleOf(filename: string): Role };
  /** By file, or by a package's folder. `undefined` once there is nothing more to say of it. */
  readonly #copies = new Map<string, Copy | undefined>();
  readonly #sharedPackages = new Set<string>();
  /** It holds text alone, so that a watched package keeps no sandbox alive. */
  readonly #mocked: Mocked = new Map();
  #unchecked = 0;

  constructor(
    settings: Settings,
    plan: Plan,
    mocks: MockTable,
    graph: { roleOf(filename: string): Role },
  ) {
    this.#settings = settings;
    this.#plan = plan;
    this.#mocks = mocks;
    this.#graph = graph;
  }

  note({ specifier }: Request, answer: Shared | Fresh): void {
    const { target } = answer;
    const owner = this.#plan.copies().packageOf(target.id) ? installedAt(target.id) : undefined;
    if (answer.kind === 'shared') {
      if (!owner || answer.isExternal || this.#sharedPackages.has(owner.root)) return;
      if (this.#sharedPackages.add(owner.root).size === 1) this.noteMocks();
      return watch(owner.root, this.#mocked);
    }
    const name = owner?.root ?? target.id;
    if (this.#copies.has(name)) return;
    if (owner) watch(owner.root, undefined);
    const isMeant = warned.has(name) || this.#plan.fresh.has(target, specifier);
    this.#copies.set(name, isMeant ? undefined : { target, reason: answer.reason, owner });
    if (!isMeant) this.#unchecked++;
  }

  /** To be called again when a mock is added. */
  noteMocks(): void {
    if (this.#sharedPackages.size === 0) return;
    for (const mock of this.#mocks.entries) {
      if (mock.isDirect || isBuiltin(mock.key)) continue;
      const files = this.#mocks.modulesOf(mock);
      for (const id of isPath(mock.key) ? files : [mock.key, ...files])
        this.#mocked.set(id, mock.key);
    }
    for (const root of this.#sharedPackages) watch(root, this.#mocked);
  }

  stop(): void {
    for (const root of this.#sharedPackages)
      if (watched.get(root) === this.#mocked) watch(root, undefined);
  }

  /** `moduleOf` gives the exports of a fresh file that has finished. */
  flush(moduleOf: (target: Target) => { exports: unknown } | undefined): void {
    if (this.#unchecked === 0) return;
    const suspects: [string, Copy][] = [];
    for (const [name, copy] of this.#copies) {
      const module = copy && moduleOf(copy.target);
      if (!module) continue;
      this.#copies.set(name, undefined);
      this.#unchecked--;
      const mayMatter = copy.owner !== undefined || hasIdentity(module.exports);
      if (mayMatter && !cleared.get(this.#keyOf(name))) suspects.push([name, copy]);
    }
    if (suspects.length > 0) this.#warnOfCopies(suspects);
  }

  #warnOfCopies(suspects: [string, Copy][]): void {
    const test = this.#settings.from;
    const imported = this.#importsOfTest(suspects.some(([, { owner }]) => owner));
    const copies = suspects.filter(
      ([name]) => imported.has(name) || !cleared.set(this.#keyOf(name), true, 0),
    );
    for (const [name] of copies) warned.add(name);
    for (const ofPackages of [true, false]) {
      const found = copies
        .map(([, copy]) => copy)
        .filter(({ owner }) => ofPackages === (owner !== undefined));
      if (found.length > 0) warnOnce('ERR_GLOVEBOX_SECOND_COPY', this.#describe(found, test));
    }
  }

  /** The files and package folders that the test gets by its own imports, and has not asked to have afresh. */
  #importsOfTest(entersPackages: boolean): Set<string> {
    const test = this.#settings.from;
    const groupOf = (id: string): string => this.#plan.copies().packageOf(id) ?? id;
    const requests = writtenFacts(test, disk).requests.written;
    const filesOf = (...forms: string[]): string[] =>
      requests.flatMap(({ specifier, mode, form }) => {
        const target =
          forms.includes(form) &&
          orNothing(() => diskResolver.resolveEitherWay(specifier, test, mode));
        return target && target.kind === 'file' ? target.id : [];
      });
    const mocked = this.#mocks.entries.flatMap((mock) => this.#mocks.modulesOf(mock));
    const meant = new Set([this.#mocks.base, ...mocked].map(groupOf));
    const enters = (id: string): boolean =>
      (entersPackages || groupOf(id) === id) &&
      !meant.has(groupOf(id)) &&
      this.#graph.roleOf(id) !== 'subject';
    // This saves most tests a compiler, which would have to tell their imports of types from the rest.
    if (!filesOf('statement', 'call').some(enters)) return new Set();
    const reached = walkHostGraph([diskResolver.targetOf(test)], ['statement', 'call'], enters);
    const imported = new Set([...reached.keys()].map(groupOf));
    for (const id of filesOf('thunk')) imported.delete(groupOf(id));
    return imported;
  }

  #describe([first, ...others]: Copy[], test: string): string {
    const { target, owner, reason } = first!;
    const names = others.slice(0, 5).map((copy) => copy.owner?.name ?? copy.target.id);
    const rest =
      others.length > 0
        ? ` The same holds for ${names.join(', ')}${others.length > 5 ? ' and more' : ''}.`
        : '';
    const external = `external: ['${owner?.name ?? specifierFor(target.id, this.#mocks.base)}']`;
    const cure = owner
      ? `Write injectInto: 'project' to keep injections out of packages, and set variables and globals with inject.scope({ env, globals }). Or write ${external}.`
      : `Get it from the same scope as the module under test: await scope.import(() => import('${specifierFor(target.id, test)}')), with scope = inject.scope().` +
        (hostName() === 'vitest' ? '' : ` Or write ${external}, which keeps mocks from it.`);
    return (
      `${owner ? `The package '${owner.name}'` : target.id} ran a second time, because ${reason}. ` +
      `${test} imports it too, so the test's classes, stubs and state are not those that the code under test has.${rest} ${cure}`
    );
  }

  #keyOf(name: string): string {
    return `${this.#settings.from}\0${this.#mocks.base}\0${name}`;
  }
}

function specifierFor(filename: string, importer: string): string {
  const relative = path.relative(path.dirname(importer), filename).replaceAll(path.sep, '/');
  return isPath(relative) ? relative : `./${relative}`;
}

/** Whether the exports have a class, a symbol or an object, of which a second copy is not the same. */
function hasIdentity(exports: unknown): boolean {
  const isUnique = (value: unknown): boolean =>
    typeof value === 'function'
      ? Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false
      : typeof value === 'symbol' || isObject(value);
  if (!isPlainObject(exports)) return isUnique(exports);
  // Compiled modules export through getters. Those of other modules may load something, and are not run.
  const readsGetters = isNamespace(exports) || Object.hasOwn(exports, '__esModule');
  return Object.keys(exports).some((key) =>
    isUnique(
      readsGetters
        ? orNothing(() => exports[key])
        : Object.getOwnPropertyDescriptor(exports, key)?.value,
    ),
  );
}

/** Without `mocked`, or with none in it, the package is no longer watched. Jest's `require` cannot be. */
function watch(root: string, mocked: Mocked | undefined): void {
  if (mocked?.size && hostName() !== 'jest') watched.set(root, mocked);
  else watched.delete(root);
  if (watched.size > 0) stopObserving ??= observeRequests(onHostRequest);
  else stopObserving = void stopObserving?.();
}

function onHostRequest(importer: string, specifier: string): void {
  if (specifier[0] === '.' || isBuiltin(specifier)) return;
  // The packages from the one that asks up to one that a sandbox has taken.
  const chain = new Set<string>();
  let mocked: Mocked | undefined;
  for (
    let module: Partial<NodeJS.Module> | null | undefined = NodeModule._cache[importer] ?? {
      filename: importer,
    };
    module && !mocked;
    module = module.parent
  ) {
    const owner = installedAt(module.filename ?? '');
    if (!owner) return;
    chain.add(owner.name);
    mocked = watched.get(owner.root);
  }
  const key = mocked && (mocked.get(specifier) ?? mockBehind(specifier, importer, mocked));
  // The files of a mocked package ask for each other when its real one loads for a partial mock.
  if (!key || chain.has(splitPackage(key).name)) return;
  const names = [...chain].reverse().map((name) => `'${name}'`);
  warnOnce(
    'ERR_GLOVEBOX_MISSED_MOCK',
    `The shared package ${names.at(-1)} has taken the real '${key}', which the test has mocked. ` +
      `To give it the mock, write fresh: [${names.join(', ')}].`,
  );
}

/** The key of a mocked module that a package reaches by a path, or through the project's files behind one. */
function mockBehind(specifier: string, importer: string, mocked: Mocked): string | undefined {
  if (!isPath(specifier) && !specifier.startsWith('file:')) return undefined;
  const target = orNothing(() => diskResolver.resolveEitherWay(specifier, importer, 'require'));
  if (!target || isInNodeModules(target.id)) return target && mocked.get(target.id);
  const found = mocked.has(target.id) ? [target.id] : [];
  // It looks at each module that the project's files ask for, and enters no package.
  walkHostGraph(
    [target],
    ['statement', 'call'],
    (id) => (mocked.has(id) && found.push(id), !isInNodeModules(id)),
  );
  return mocked.get(found[0] ?? '');
}
