import type { ExposedBinding } from '../../transformers/internals.js';
import { readMembers } from '../../transformers/scan/member-paths.js';
import { scan } from '../../transformers/scan/scanner.js';
import { Kind } from '../../transformers/scan/tokens.js';
import type { Activity } from '../environment/activity.js';
import type { Subject } from '../load/steps/module-graph.js';
import { refuseMock } from '../options/check.js';
import type { Untyped } from '../options/types.js';
import { checkString, gloveboxError, messageOf } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';
import { once, type Bag } from '../support/values.js';

/**
 * The variables of the module under test: its top-level bindings, `require` and `__dirname`, and the
 * globals that it uses. A name may go on to a member, as in `'config.db.host'`.
 */
export interface Internals {
  get<T = Untyped>(name: string): T;
  /** Replaces a variable for the module's own code too. Returns the function that puts it back. */
  set(name: string, value: unknown): () => void;
}

/** @internal `bindings` is `undefined` where the option is off. */
export function createInternals(
  filename: string,
  bindings: Bindings | undefined,
  activity: Activity,
): Internals {
  function find(text: string): Path {
    activity.checkOpen();
    checkString('name', text);
    if (!bindings) {
      const message = `The internals of ${filename} are not exposed. Load it with { internals: true }.`;
      throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message);
    }
    const path = bindings.parse(text);
    const name = path?.[0] ?? text;
    if (path && bindings.isUsed(name)) return path;
    const names = bindings.declared;
    const hint = didYouMean(name, names) || ` It has: ${names.slice(0, 20).join(', ') || 'none'}.`;
    const message = `${filename} has no top-level binding '${name}'.${hint}`;
    throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message);
  }

  /** A `using` binding cannot be written, nor can one declared after a top-level `return`. */
  function attempt<T>(verb: string, name: string, access: () => T): T {
    try {
      return access();
    } catch (error) {
      const message = `Cannot ${verb} '${name}' in ${filename}: ${messageOf(error)}`;
      throw gloveboxError('ERR_GLOVEBOX_INTERNALS', message, error);
    }
  }

  return {
    get<T>(name: string): T {
      const path = find(name);
      return attempt('read', name, () => bindings!.get(path) as T);
    },

    set(name, value) {
      refuseMock(value, `The replacement for '${name}'`);
      const path = find(name);
      return once(attempt('replace', name, () => bindings!.set(path, value)));
    },
  };
}

/** Puts back what was replaced. */
export type Undo = () => void;

/** @internal Reads and replaces whatever a name means at the top level of the module under test. */
export class Bindings {
  readonly #subject: Subject;
  readonly #global: Bag;

  constructor(subject: Subject, global: Bag) {
    this.#subject = subject;
    this.#global = global;
  }

  get declared(): string[] {
    return [...new Set(this.#subject.exposed.declared.map(([name]) => name))];
  }

  get saysUseStrict(): boolean {
    return this.#subject.exposed.saysUseStrict;
  }

  /** Whether the name is defined in the module's top-level scope, or is a global. */
  has(name: string): boolean {
    return this.#find(name).length > 0 || name in this.#subject.overrides || name in this.#global;
  }

  /** Whether the name is a variable of the module, or a global that its code uses. */
  isUsed(name: string): boolean {
    return this.#find(name).length > 0 || this.#subject.exposed.free.includes(name);
  }

  get([name, ...members]: Path): unknown {
    const { overrides } = this.#subject;
    const [binding] = this.#find(name);
    const holder = name in overrides ? overrides : this.#global;
    const root = !binding
      ? holder[name]
      : binding[3]
        ? (binding[1]() as () => unknown)()
        : binding[1]();
    return members.reduce((owner, member) => (owner as Bag)[member], root);
  }

  /** A variable is replaced for this module alone. A member is replaced on its shared object. */
  set(path: Path, value: unknown): Undo {
    const [name, ...members] = path;
    const last = members.pop();
    if (last !== undefined) return replace(this.get([name, ...members]) as Bag, last, value);
    const found = this.#find(name);
    if (found.length === 0) return replace(this.#subject.overrides, name, value);
    const undos = found.map(([, read, write, holdsGetter]) => {
      const previous = read();
      write(holdsGetter ? () => value : value);
      return () => write(previous);
    });
    return () => undos.forEach((undo) => undo());
  }

  /** Reads `a`, `a.b`, `a[0]` and `a['b']`. */
  parse(text: string): Path | undefined {
    const tokens = scan(text);
    if (tokens.kind(0) !== Kind.Name) return undefined;
    const { path, end } = readMembers(tokens, 1);
    return end === tokens.count ? [tokens.value(0), ...path] : undefined;
  }

  #find(name: string): ExposedBinding[] {
    const { declared, given } = this.#subject.exposed;
    return [...declared, ...given].filter(([own]) => own === name);
  }
}

export type Path = [name: string, ...members: string[]];

function replace(owner: Bag, key: string, value: unknown): Undo {
  const [wasThere, previous] = [key in owner, owner[key]];
  owner[key] = value;
  return () => void (wasThere ? (owner[key] = previous) : delete owner[key]);
}
