/** Warns when a module runs afresh although the test has a copy of it, which the code then lacks. */
import { Cache } from '../host/caches.js';
import { path } from '../host/captured.js';
import { hostName } from '../host/hosts.js';
import { isPath } from '../host/paths.js';
import type { Package } from '../resolve/packages.js';
import type { Request, Target } from '../resolve/specifiers.js';
import { orNothing, warnOnce } from '../support/errors.js';
import { isNamespace, isObject, isPlainObject } from '../support/values.js';
import type { Fresh, Plan, PlanParts } from './plan.js';
import { importsOfTest, type Route } from './test-imports.js';

/** Gives the module of a fresh file, once that has run to its end. */
export type FinishedModules = (target: Target) => { exports: unknown } | undefined;

/** A project file, or a whole package, that runs afresh. */
interface Copy {
  /** The file, or the package's folder. */
  group: string;
  owner: Package | undefined;
  /** The first request for it, and the answer. */
  request: Request;
  answer: Fresh;
  /** The groups that have asked for it. */
  importers: Set<string>;
}

type SecondCopy = Copy & Route;

/** The groups that have had their warning. */
const warned = new Set<string>();

const cleared = new Cache<true>('fresh modules that a test does not import');

export class SecondCopies {
  readonly #plan: Plan;
  readonly #parts: PlanParts;
  /** By group, the copies that wait for their check. */
  readonly #pending = new Map<string, Copy>();
  /** The groups that have had their check, or need none. */
  readonly #settled = new Set<string>();
  /** The groups that the test has asked to have afresh. Its own imports of them are not followed. */
  readonly #meant = new Set<string>();

  /** A helper may have opened the scope, and the file that loads from it is the test. */
  #test: string;

  constructor(plan: Plan, parts: PlanParts) {
    this.#test = parts.settings.from;
    this.#plan = plan;
    this.#parts = parts;
  }

  note(request: Request, answer: Fresh, owner: Package | undefined): void {
    const { specifier, importer } = request;
    const { target } = answer;
    const group = owner?.root ?? target.id;
    if (request.isEntry) this.#test = importer;
    if (this.#parts.roleOf(target.id) === 'subject' || this.#plan.fresh.has(target, specifier))
      this.#meant.add(group);
    if (this.#meant.has(group) || warned.has(group)) this.#settle(group);
    if (this.#settled.has(group)) return;
    const copy = this.#pending.get(group) ?? {
      group,
      owner,
      request,
      answer,
      importers: new Set(),
    };
    copy.importers.add(this.#groupOf(importer));
    this.#pending.set(group, copy);
  }

  flush(finished: FinishedModules): void {
    if (this.#pending.size === 0) return;
    const copies = [...this.#pending.values()].filter(({ answer }) => finished(answer.target));
    for (const { group } of copies) this.#settle(group);
    const found = this.#importedByTest(copies).filter(
      ({ owner, answer }) => owner ?? this.#hasIdentity(finished(answer.target)!.exports),
    );
    for (const { group } of found) warned.add(group);

    const packages = found.filter(({ owner }) => owner);
    const files = found.filter(({ owner }) => !owner);
    if (packages.length > 0) this.#warn(outermost(packages), this.#curesForPackages());
    if (files.length > 0) this.#warn(files, [cureForFiles(files)]);
  }

  #settle(group: string): void {
    this.#pending.delete(group);
    this.#settled.add(group);
  }

  #groupOf(filename: string): string {
    return this.#plan.copies().packageOf(filename) ?? filename;
  }

  /** The search reads files, so a copy that it has cleared is not looked for in a like load. */
  #importedByTest(copies: Copy[]): SecondCopy[] {
    const { mocks } = this.#parts;
    const keys = mocks.entries.map(({ key }) => key);
    const load = [this.#test, mocks.base, ...this.#meant, ...keys].join('\0');
    const suspects = copies.filter(({ group }) => !cleared.get(`${load}\0${group}`));
    if (suspects.length === 0) return [];

    const groupOf = (id: string): string => this.#groupOf(id);
    const mocked = mocks.entries.flatMap((mock) => mocks.modulesOf(mock));
    const meant = new Set([...this.#meant, ...[mocks.base, ...mocked].map(groupOf)]);
    const entersPackages = suspects.some(({ owner }) => owner);
    const counts = (id: string): boolean =>
      (entersPackages || groupOf(id) === id) && !meant.has(groupOf(id));
    const routes = importsOfTest(this.#test, counts, groupOf);
    return suspects.flatMap((copy) => {
      const route = routes.get(copy.group);
      if (!route) cleared.set(`${load}\0${copy.group}`, true, 0);
      return route ? { ...copy, ...route } : [];
    });
  }

  /** A file may pass on a name that a mock lacks. To read it here is no miss of the code under test. */
  #hasIdentity(exports: unknown): boolean {
    const intact = this.#parts.mocks.entries.filter(({ miss }) => !miss);
    const result = orNothing(() => exportedValues(exports).some(isUnique)) ?? false;
    for (const mock of intact) mock.miss = undefined;
    return result;
  }

  #curesForPackages(): string[] {
    if (this.#parts.settings.injectInto === 'project') return [];
    return [
      'use inject.scope({ env, globals }), whose variables and globals packages see too',
      "add injectInto: 'project', which keeps mocks, variables and globals from all packages",
    ];
  }

  /**
   * Whether `external` gives the test's copy. It gives Node's of a project file, which Vitest does
   * not use, and of a package with a file for each mode it gives the one that the code asks for.
   */
  #externalCures({ owner, request, answer }: Copy): boolean {
    if (!owner) return hostName() !== 'vitest';
    const { specifier, importer, mode } = this.#plan.copies().asTheTestAsks(request);
    return this.#parts.resolver.tryResolve(specifier, importer, mode)?.id === answer.target.id;
  }

  #warn(copies: SecondCopy[], cures: string[]): void {
    const { mocks } = this.#parts;
    const [{ owner, answer, specifier, isDirect }, ...others] = copies as [
      SecondCopy,
      ...SecondCopy[],
    ];
    const names = others.map((other) => other.owner?.name ?? other.group);
    const ids = copies.map((copy) => `'${copy.owner?.name ?? relativeId(copy.group, mocks.base)}'`);
    const external = `add external: [${ids.join(', ')}], which then gets no injection`;
    const all = copies.every((copy) => this.#externalCures(copy)) ? [...cures, external] : cures;
    warnOnce(
      'ERR_GLOVEBOX_SECOND_COPY',
      `${owner ? `The package '${owner.name}'` : answer.target.id} ran a second time, because ${answer.reason}. ` +
        `${this.#test} imports it too${isDirect ? '' : `, through '${specifier}'`}, ` +
        "so the test's classes, stubs and state are not those that the code under test has. " +
        (names.length > 0 ? `The same holds for ${names.join(', ')}. ` : '') +
        `To have one copy, ${all.join('. Or ') || "pass the test's copy as a mock"}. ` +
        `If the second copy is meant, add fresh: [${ids.join(', ')}].`,
    );
  }
}

/** Leaves out the packages that only others of them ask for, since one cure serves both. */
function outermost(packages: SecondCopy[]): SecondCopy[] {
  const groups = new Set(packages.map(({ group }) => group));
  return packages.filter(({ importers }) => [...importers].some((group) => !groups.has(group)));
}

function cureForFiles(files: SecondCopy[]): string {
  const lines = files.map(({ specifier }) => `await scope.import(() => import('${specifier}'))`);
  return `load the module under test in an inject.scope(), and replace the test's import by ${[...new Set(lines)].join(' and ')}`;
}

function relativeId(filename: string, importer: string): string {
  const relative = path.relative(path.dirname(importer), filename).replaceAll(path.sep, '/');
  return isPath(relative) ? relative : `./${relative}`;
}

function exportedValues(exports: unknown): unknown[] {
  if (!isPlainObject(exports)) return [exports];
  // Compiled modules export through getters. Those of other modules may load something, and are not run.
  const readsGetters = isNamespace(exports) || Object.hasOwn(exports, '__esModule');
  const read = (key: string): unknown =>
    readsGetters ? exports[key] : Object.getOwnPropertyDescriptor(exports, key)?.value;
  // `Object.keys` would read every member of a namespace, and stop at one that throws.
  return Object.getOwnPropertyNames(exports).map((key) => orNothing(() => read(key)));
}

/** A class, a symbol or an object, of which a second copy is not the same. */
const isUnique = (value: unknown): boolean =>
  typeof value === 'function' ? isClass(value) : typeof value === 'symbol' || isObject(value);

/** A function counts too if its prototype has methods or a parent, unless it is a generator. */
function isClass(fn: object): boolean {
  const descriptor = Object.getOwnPropertyDescriptor(fn, 'prototype');
  const prototype: unknown = descriptor?.value;
  if (!isObject(prototype) || Symbol.toStringTag in fn) return false;
  const hasMembers = Reflect.ownKeys(prototype).some((key) => key !== 'constructor');
  return !descriptor!.writable || hasMembers || !isPlainObject(prototype);
}
