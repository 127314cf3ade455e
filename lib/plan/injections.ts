/** The values other than mocks that a sandbox injects, and which files may read them. */
import {
  globalObjectAccesses,
  importMetaAccesses,
  processAccesses,
  usesMain,
} from '../../transformers/scan/globals.js';
import {
  ANY_MEMBER,
  overlap,
  type Access,
  type MemberPath,
} from '../../transformers/scan/member-paths.js';
import type { WrittenRequest } from '../../transformers/scan/requests.js';
import { LAUNCHERS } from '../environment/process.js';
import { hostGlobal } from '../host/captured.js';
import { hostGlobalNames, hostProcess } from '../host/node-internals.js';
import { MAIN_MEMBERS, type Settings } from '../options/settings.js';
import type { Facts } from '../source/facts.js';
import type { Bag } from '../support/values.js';
import type { PlannedFile } from './graph.js';

/** One global, local, or member of `process` or `import.meta`. */
interface Injection {
  path: MemberPath;
  /** Copying a package is costly, so it is not done for a value that equals the host's. */
  reachesPackages: boolean;
  /** Set if the test did not inject the value: the file that may write it. */
  writer?: string;
}

const ANY_VARIABLE = ['env', ANY_MEMBER];

const globalsAtStart = new Set(hostGlobalNames());

/**
 * For each of `globalsAtStart`, the first value that was seen in the host. Those that tests often
 * replace there are read at once. To read them all would load the modules behind Node's lazy globals.
 */
const firstValues = new Map<string, unknown>(
  ['Date', 'console', 'fetch', 'queueMicrotask', 'setImmediate', 'setInterval', 'setTimeout'].map(
    (name) => [name, hostGlobal[name]],
  ),
);

/** Whether host modules can only ever have seen this value, as with `globals: { console }`. */
function isLasting(name: string, value: unknown): boolean {
  if (!globalsAtStart.has(name)) return false;
  if (!firstValues.has(name)) firstValues.set(name, value);
  return Object.is(firstValues.get(name), value);
}

function ofGlobals(values: Map<string, unknown>): Injection[] {
  return [...values].flatMap(([name, value]) => {
    const differs = !Object.is(value, hostGlobal[name]);
    return differs || !isLasting(name, value) ? { path: [name], reachesPackages: differs } : [];
  });
}

/** A value equal to the host's counts too: a project file may have kept an earlier value. */
const ofMembers = (values: Bag | undefined, host: object, ...prefix: string[]): Injection[] =>
  Object.entries(values ?? {}).map(([name, value]) => ({
    path: [...prefix, name],
    reachesPackages: !Object.is(value, (host as Bag)[name]),
  }));

export class Injections {
  readonly #globals: Injection[] = [];
  readonly #locals: Injection[] = [];
  readonly #importMeta: Injection[] = [];
  readonly #process: Injection[] = [];
  readonly #hasMain: boolean = false;
  /** Under the option `process`, what sandboxed code writes to `process` stays in the sandbox. */
  readonly #keepsWrites: boolean = false;
  readonly #changesVariables: boolean = false;
  #variablesAdded = 0;

  constructor({ globals, locals, importMeta, process, main, singleOnly }: Settings) {
    if (singleOnly) return;
    const { env, ...members } = process ?? {};
    const variables = ofMembers(env, hostProcess.env, 'env');
    const ofMain = main
      ? MAIN_MEMBERS.map((name) => ({ path: [name], reachesPackages: true }))
      : [];
    this.#globals = ofGlobals(globals);
    this.#locals = ofGlobals(locals.nested);
    this.#importMeta = ofMembers(importMeta, {});
    this.#process = [...ofMembers(members, hostProcess), ...ofMain, ...variables];
    this.#hasMain = main;
    this.#keepsWrites = process !== undefined;
    this.#changesVariables = variables.some(({ reachesPackages }) => reachesPackages);
  }

  get mayReachPackages(): boolean {
    const all = [...this.#globals, ...this.#locals, ...this.#importMeta, ...this.#process];
    return this.#keepsWrites || all.some(({ reachesPackages }) => reachesPackages);
  }

  /** Counts a file's writes to `process` as injections. Returns whether the file has any. */
  addWritesOf(file: PlannedFile): boolean {
    const writes = this.#writesOf(file);
    for (const path of writes) {
      const isNamedVariable = path.length === 2 && path[1] !== ANY_MEMBER;
      const reachesPackages = isNamedVariable && !file.isInPackage;
      this.#process.push({ path, reachesPackages, writer: file.target.id });
    }
    return writes.length > 0;
  }

  /** Adds variables set at run time, which no text may name. Returns whether any is new. */
  addVariables(names: ReadonlySet<string>): boolean {
    if (!this.#keepsWrites || names.size === this.#variablesAdded) return false;
    for (const name of [...names].slice(this.#variablesAdded))
      this.#process.push({ path: ['env', name], reachesPackages: true });
    this.#variablesAdded = names.size;
    return true;
  }

  /** Why the file must run in the sandbox to see an injection, or to keep a write from the host. */
  reasonFor(file: PlannedFile): string | undefined {
    const { facts, isInPackage } = file;
    if (!facts) return undefined;
    const find = (all: Injection[], isRead: (path: MemberPath) => boolean): Injection | undefined =>
      all.find(({ path, reachesPackages }) => (reachesPackages || !isInPackage) && isRead(path));

    const global = find(this.#globals, ([name]) => readsGlobal(facts, name!, isInPackage));
    if (global) return `it mentions the global ${global.path[0]}`;
    const local = find(this.#locals, ([name]) => facts.usesVariable(name!));
    if (local) return `it mentions the local ${local.path[0]}`;
    const meta = find(this.#importMeta, (path) =>
      reaches(facts.ask(importMetaAccesses, 'meta'), path),
    );
    if (meta) return `it mentions import.meta.${meta.path[0]}`;
    if (this.#hasMain && facts.ask(usesMain, '.main')) return 'it mentions require.main';

    const member = find(this.#process, (path) => readsProcess(facts, path, isInPackage));
    if (member && !member.writer) {
      const isNamed = !isInPackage || facts.mentions(member.path.at(-1)!);
      return `it ${isNamed ? 'mentions' : 'may read'} ${nameOfMember(member.path)}`;
    }
    const [written] = this.#writesOf(file);
    if (written) return `it may write to ${nameOfMember(written)}`;
    return member && `it reads ${nameOfMember(member.path)}, which ${member.writer} may write to`;
  }

  #writesOf({ facts, isInPackage }: PlannedFile): MemberPath[] {
    const accesses = (this.#keepsWrites && facts?.ask(processAccesses, 'process')) || [];
    // Many packages pass `process.env` on, or set a variable of their own, as `debug` does. That
    // makes them fresh only if the sandbox's variables differ from the host's anyway.
    const counts = ({ path, kind }: Access): boolean =>
      !isInPackage || this.#changesVariables || (kind === 'write' && path[1] === ANY_MEMBER);
    const writes = accesses.filter(counts).flatMap(writtenBy);
    return isInPackage ? writes.filter(([member]) => member === 'env') : writes;
  }
}

/** A deeper write, as to `process.stdout.write`, is left out: the host shares that object. */
function writtenBy({ path, kind }: Access): MemberPath[] {
  const handsOnVariables = kind === 'pass' && ['', 'env'].includes(path.join());
  if (handsOnVariables || path[0] === 'loadEnvFile') return [ANY_VARIABLE];
  return kind === 'write' && path.length <= (path[0] === 'env' ? 2 : 1) ? [path] : [];
}

const nameOfMember = (path: MemberPath): string =>
  ['process', ...path.filter((name) => name !== ANY_MEMBER)].join('.');

const reaches = (accesses: Access[], injected: MemberPath): boolean =>
  accesses.some(({ path }) => overlap(path, injected));

const mayReadGlobal = (facts: Facts, ...path: MemberPath): boolean =>
  reaches(facts.ask(globalObjectAccesses, 'global', 'self', 'window'), path);

/**
 * Code that holds the global object, or indexes it by a computed name, may read any global.
 * Packages often do so to keep their own state, so a package must also mention the name.
 */
const readsGlobal = (facts: Facts, name: string, isInPackage: boolean): boolean =>
  facts.usesVariable(name) ||
  ((!isInPackage || facts.mentions(name)) && mayReadGlobal(facts, name));

function readsProcess(facts: Facts, path: MemberPath, isInPackage: boolean): boolean {
  if (reaches(facts.ask(processAccesses, 'process'), path)) return true;
  if (!isInPackage && mayReadGlobal(facts, 'process', ...path)) return true;
  // A child process inherits every variable.
  const startsChild = ({ specifier }: WrittenRequest): boolean =>
    Object.hasOwn(LAUNCHERS, specifier.replace('node:', ''));
  return path[0] === 'env' && facts.requests.written.some(startsChild);
}
