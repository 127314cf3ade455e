import { isAddon, isJson } from '../../transformers/languages.js';
import type { Realm } from '../environment/realm/realm.js';
import type { Files } from '../files/files.js';
import { hostBuiltin } from '../host/node-internals.js';
import type { Names } from '../options/permissions.js';
import type { Permissions } from '../options/types.js';
import type { Request, Target } from '../resolve/specifiers.js';
import { checkString, describe, optionError } from '../support/errors.js';
import { defineLazy, isObject, type Bag } from '../support/values.js';
import { builtinEntry, builtinPath, builtinRules, toAllowWhole } from './builtin-rules.js';
import { addEntry, deny, evalDenial, setFlag, standIn, type Denial } from './denial.js';
import { FileRules } from './file-rules.js';
import { denyingAll, Guard } from './guard.js';
import { guardProcess } from './process-rules.js';
import type { Rules } from './rules.js';

/** The permissions of one sandbox, as answers to what it asks for. */
export class Policy {
  readonly defers: boolean;
  readonly #permissions: Permissions;
  readonly #builtins: Rules;
  readonly #files: FileRules | undefined;
  #guard: Guard | undefined;
  #process: object | undefined;
  #parents: Map<string, object> | undefined;

  /** `base` is the module under test, or the file that made the sandbox. */
  constructor(permissions: Permissions, files: Files, base: string) {
    this.#permissions = permissions;
    this.defers = permissions.onDenied === 'defer';
    this.#builtins = builtinRules(permissions.builtins);
    if (permissions.packages ?? permissions.files)
      this.#files = new FileRules(permissions, files, base);
  }

  /**
   * Returns a denial, or how the request is allowed: `whole` if `permissions.check` returned true,
   * which skips the rules for members too, and `listed` if the permission lists allow it.
   */
  judge(request: Request, target: Target): Denial | 'whole' | 'listed' {
    const { specifier, importer } = request;
    const answer = this.#ask(request, target);
    // Runs even if `check` decides, to record a linked package before its files are requested.
    const obstacles = this.#obstacles(request, target);
    if (answer === true) return 'whole';
    if (answer === undefined && obstacles.length === 0) return 'listed';
    const fix =
      answer === false ? 'make permissions.check return true for it' : obstacles.join(' and ');
    const what = target.kind === 'file' ? `'${specifier}' (${target.id})` : `'${specifier}'`;
    return deny(what, fix, importer);
  }

  /** The exports of a denied module under `onDenied: 'defer'`. */
  standIn(target: Target, denial: Denial): unknown {
    if (target.kind !== 'builtin') return standIn(denial);
    return new Guard(denyingAll(denial)).view(hostBuiltin(target.id.slice('node:'.length)), []);
  }

  guardBuiltin(name: string, exports: object): object {
    const rules = this.#builtins;
    const names = pathOf(name);
    if (rules.verdict(names) === 'all') return exports;
    this.#guard ??= new Guard({
      verdict: (member) => rules.verdict(member),
      allows: (member) => rules.allows(member),
      denial(member) {
        const entry = builtinEntry(rules.rulingOn(member)?.impliedBy ?? member);
        const what = member.includes('prototype') ? entry : builtinEntry(member);
        return deny(what, addEntry('builtins', entry));
      },
      defers: this.defers,
    });
    return this.#guard.view(exports, names);
  }

  /** `module.constructor` exists even if `node:module` is denied. Exceptions for members apply. */
  guardModuleClass(exports: object): object {
    return this.#builtins.allows(pathOf('module')) ? this.guardBuiltin('module', exports) : exports;
  }

  /** Guards the global `process`. Its two routes to modules stay shut until a source names one. */
  restrictProcess(standIn: Bag, realm: Realm): void {
    Object.defineProperty(standIn, 'getBuiltinModule', { value: refuseComputedName });
    Object.defineProperty(standIn, 'mainModule', { get: () => undefined, configurable: true });
    defineLazy(realm.global, 'process', () => this.guardProcess(standIn));
  }

  guardProcess(real: Bag): object {
    return (this.#process ??= guardProcess(real, this.#permissions));
  }

  /** A denied parent is a stand-in that can be compared, so `require.main === module` works. */
  guardParent(route: string, find: () => unknown): unknown {
    const parent = find();
    if (this.#permissions.parent || !isObject(parent)) return parent;
    const standIns = (this.#parents ??= new Map());
    if (!standIns.has(route)) standIns.set(route, standIn(deny(route, setFlag('parent')), {}));
    return standIns.get(route);
  }

  checkEval(route: string): void {
    if (this.#permissions.eval === false) throw evalDenial(route).error();
  }

  #ask({ specifier, importer }: Request, target: Target): boolean | undefined {
    const { check } = this.#permissions;
    const answer: unknown = check?.({ specifier, resolved: target.id, importer }) ?? undefined;
    if (answer === undefined || typeof answer === 'boolean') return answer;
    throw optionError(
      `"permissions.check" must return true, false or undefined, and cannot be async. For '${specifier}' it returned ${describe(answer)}`,
    );
  }

  /** What would have to change for the lists to allow the request. */
  #obstacles(request: Request, { kind, id }: Target): string[] {
    const { json, addons, eval: allowsEval } = this.#permissions;
    const obstacles = (kind === 'file' && this.#files?.obstacles(request, id)) || [];
    if (kind === 'builtin') {
      const obstacle = this.#builtinObstacle(id.slice('node:'.length));
      if (obstacle) obstacles.push(obstacle);
    }
    if (allowsEval === false && (kind === 'data' || id === 'node:vm'))
      obstacles.push(setFlag('eval'));
    if (json === false && kind === 'file' && isJson(id)) obstacles.push(setFlag('json'));
    if (!addons && kind === 'file' && isAddon(id)) obstacles.push(setFlag('addons'));
    return obstacles;
  }

  #builtinObstacle(name: string): string | undefined {
    const rules = this.#builtins;
    const names = pathOf(name);
    // A module such as `_http_agent` has other names for members, so needs its whole builtin.
    if (name.startsWith('_')) return toAllowWhole(rules, names[0]!);
    // `node:process` is the global `process`, which the permissions `process` and `env` govern.
    const { process, env } = this.#permissions;
    if (name === 'process' && (process ?? env) && rules.allows(names, true)) return undefined;
    if (rules.verdict(names) !== 'none') return undefined;
    return addEntry('builtins', builtinEntry(rules.rulingOn(names)?.impliedBy ?? names));
  }
}

/** Keyed by the name of a builtin. There are few, so the map needs no limit. */
const paths = new Map<string, Names>();

function pathOf(name: string): Names {
  if (!paths.has(name)) paths.set(name, builtinPath(name));
  return paths.get(name)!;
}

function refuseComputedName(id: unknown): never {
  checkString('id', id);
  throw deny('process.getBuiltinModule by a computed name', 'write the name out').error();
}
