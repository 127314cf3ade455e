import type { ExposedBinding } from '../../transformers/internals.js';
import { readMembers } from '../../transformers/scan/member-paths.js';
import { scan } from '../../transformers/scan/scanner.js';
import { Kind } from '../../transformers/scan/tokens.js';
import type { Subject } from '../load/steps/subject.js';
import type { Bag } from '../support/values.js';

/** Puts back what was replaced. */
export type Undo = () => void;

/** Reads and replaces whatever a name means at the top level of the module under test. */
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

  /** Whether the name has a value there. */
  has(name: string): boolean {
    return this.#find(name).length > 0 || name in this.#subject.overrides || name in this.#global;
  }

  /** Whether it is a variable of the module's, or a global that its code uses. */
  isUsed(name: string): boolean {
    return this.#find(name).length > 0 || this.#subject.exposed.free.includes(name);
  }

  /** `path` is a name and the members below it. */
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

  /** A name is replaced for this module alone. A member is replaced on its object, for all who hold it. */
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

  /** From now on, the module does not notice when one of these globals is replaced outside it. */
  holdGlobals(names: string[]): void {
    const { exposed, overrides } = this.#subject;
    for (const name of exposed.free) {
      if (names.includes(name)) overrides[name] = this.#global[name];
    }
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
