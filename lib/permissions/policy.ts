import { isJson } from '../compile/json.js';
import { path } from '../host/captured.js';
import { isBuiltin } from '../host/node-internals.js';
import type { Request } from '../modules/decide.js';
import type { Files } from '../modules/files/files.js';
import { throughLinks } from '../modules/files/virtual.js';
import { similarIds } from '../modules/resolve/similar.js';
import type { Target } from '../modules/resolve/resolver.js';
import type { Permissions } from '../options/types.js';
import { hostBuiltin } from '../realm/containment.js';
import { addEntry, deny, setFlag, standInFor, type Denial } from './denial.js';
import { guard, type MemberRules } from './guard.js';
import { badEntry, entriesOf } from './options.js';
import { Packages } from './packages.js';
import { guardProcess } from './process.js';
import { builtinPath, nameOf, Rules, wholeName, type Verdict } from './rules.js';

/** The permissions of one sandbox, as answers to what it asks for. */
export class Policy {
  readonly defers: boolean;
  readonly #permissions: Permissions;
  readonly #builtins: Rules;
  readonly #packageRules: Rules;
  readonly #fileRules: Rules;
  readonly #packages: Packages;
  readonly #guarded = new Map<object, object>();

  /** `base` is the module under test, or the file that made the sandbox. */
  constructor(permissions: Permissions, files: Files, base: string) {
    this.#permissions = permissions;
    this.defers = permissions.onDenied === 'defer';
    for (const entry of entriesOf(permissions.files)) {
      if (files.kind(nameOf(entry))) continue;
      throw badEntry(
        'files',
        entry,
        `names no file or folder.${similarIds(files, nameOf(entry), base)}`,
      );
    }
    this.#builtins = Rules.from(permissions.builtins, false, builtinPath);
    this.#packageRules = Rules.from(permissions.packages, true, wholeName);
    this.#fileRules = Rules.from(permissions.files, true, (name) =>
      segments(throughLinks(files, name)),
    );
    this.#packages = new Packages(files, base);
  }

  /** `whole` is the say of `check`, past the rules for members. `listed` is that of the lists. */
  judge(request: Request, target: Target): Denial | 'whole' | 'listed' {
    const { specifier, importer } = request;
    const said = this.#permissions.check?.({ specifier, resolved: target.id, importer });
    // Asked in any case, so that a linked package is known when its own files are asked for.
    const packageName =
      target.kind === 'file' ? this.#packages.nameOf(target.id, specifier, importer) : undefined;
    if (said === true) return 'whole';
    const remedy =
      said === false
        ? 'make permissions.check return true for it'
        : this.#obstacle(request, target, packageName);
    const what = target.kind === 'file' ? `'${specifier}' (${target.id})` : `'${specifier}'`;
    return remedy === undefined ? 'listed' : deny(what, remedy, importer);
  }

  /** What a deferred denial gives for a module. A builtin keeps its shape, to be destructured. */
  standIn(target: Target, denial: Denial): unknown {
    if (target.kind !== 'builtin') return standInFor(undefined, denial);
    const rules = {
      verdict: (): Verdict => 'none',
      allows: () => false,
      denial: () => denial,
      defers: true,
    };
    return guard(hostBuiltin(target.id.slice('node:'.length)), rules);
  }

  guardBuiltin(name: string, exports: object): object {
    const rules = this.#builtinRules(builtinPath(name));
    if (name !== 'process' && rules.verdict([]) === 'all') return exports;
    if (!this.#guarded.has(exports)) {
      const guarded =
        name === 'process'
          ? guardProcess(exports, this.#permissions, (binding) => this.#allowsBinding(binding))
          : guard(exports, rules);
      this.#guarded.set(exports, guarded);
    }
    return this.#guarded.get(exports)!;
  }

  guardParent(route: string, parent: () => unknown): unknown {
    if (this.#permissions.parent) return parent();
    const denial = deny(route, setFlag('parent'));
    if (this.defers) return standInFor(undefined, denial);
    throw denial.error();
  }

  checkEval(route: string): void {
    if (this.#permissions.eval === false)
      throw deny(`code from a string, through ${route}`, setFlag('eval')).error();
  }

  /** What would have to change for the request to be allowed, if anything. */
  #obstacle(
    { isEntry }: Request,
    { kind, id }: Target,
    packageName: string | undefined,
  ): string | undefined {
    const { json = true, addons = false, eval: allowsEval = true } = this.#permissions;
    if (!allowsEval && (kind === 'data' || id === 'node:vm')) return setFlag('eval');
    if (kind === 'builtin') return this.#builtinObstacle(id.slice('node:'.length));
    if (kind === 'data') return undefined;
    if (packageName !== undefined) {
      if (!this.#packageRules.allows([packageName])) return addEntry('packages', packageName);
    } else if (!isEntry && !this.#fileRules.allows(segments(id))) {
      return addEntry('files', id);
    }
    if (!json && isJson(id)) return setFlag('json');
    return !addons && id.endsWith('.node') ? setFlag('addons') : undefined;
  }

  #builtinObstacle(name: string): string | undefined {
    const names = builtinPath(name);
    const verdict = this.#builtins.verdict(names);
    // The module is the global, whose members the keys `process` and `env` share out.
    if (
      name === 'process' &&
      (this.#permissions.process ?? this.#permissions.env) &&
      !this.#builtins.excludes(names)
    ) {
      return undefined;
    }
    // An internal part has other names for the same things, so it needs the whole of its builtin.
    const isAllowed = name.startsWith('_') ? verdict === 'all' : verdict !== 'none';
    return isAllowed ? undefined : addEntry('builtins', name.startsWith('_') ? names[0]! : name);
  }

  #builtinRules(base: string[]): MemberRules {
    const rules = this.#builtins;
    // `!fs.writeFile` means `fs/promises`' too.
    const twin = (names: string[]): string[] =>
      names[1] === 'promises' ? names.toSpliced(1, 1) : names;
    const verdict = (members: readonly string[]): Verdict => {
      const names = [...base, ...members];
      const own = rules.verdict(names);
      if (own === 'none' || names[1] !== 'promises') return own;
      if (names.length > 2) return rules.excludes(twin(names)) ? 'none' : own;
      return rules.verdict(twin(names)) === 'some' ? 'some' : own;
    };
    return {
      verdict,
      allows: (members) => rules.allows([...base, ...members]),
      denial(members) {
        const entry = [...base, ...members].join('.');
        return deny(entry, addEntry('builtins', entry));
      },
      defers: this.defers,
    };
  }

  /** A binding is the inside of a builtin. One that belongs to no single builtin needs them all. */
  #allowsBinding(name: string): boolean {
    return this.#builtins.verdict(isBuiltin(name) ? builtinPath(name) : []) === 'all';
  }
}

const segments = (filename: string): string[] => filename.split(path.sep).filter(Boolean);
