import { once } from '../../support/values.js';
import {
  ERASED,
  type Binding,
  type ModuleRecord,
  type Resolution,
  type Visited,
} from './record.js';
import { ValueRecord } from './value-records.js';

/** The `export *` statements of one module. */
export class StarExports {
  readonly #owner: ModuleRecord;
  readonly #takesFirst: boolean;
  readonly #late = new Map<string, Binding>();
  readonly #exporting = once(() => indexBy(this.#owner.starred(), (one) => one.fixedNames()));
  readonly #declaring = once(() => indexBy(this.#owner.starred(), (one) => one.erasedNames()));

  /** Whether one of them leads to a module whose names are a guess until it has run. */
  readonly #hasGuesses = once(() => {
    const reached = new Set([this.#owner]);
    for (const record of reached) for (const next of record.starred()) reached.add(next);
    return [...reached].some((record) => record instanceof ValueRecord && record.isOpen);
  });

  constructor(owner: ModuleRecord, takesFirst: boolean) {
    this.#owner = owner;
    this.#takesFirst = takesFirst;
  }

  resolveExport(name: string, visited: Visited): Resolution {
    const found = this.#search(name, visited);
    const mayChange = this.#takesFirst && this.#owner.status !== 'evaluated' && this.#hasGuesses();
    return mayChange && typeof found === 'function' ? this.#onceRun(name, found) : found;
  }

  resolveAbsent(name: string, visited: Set<ModuleRecord>): Binding | undefined {
    const found = this.#declaring()(name).flatMap((one) => one.resolveAbsent(name, visited) ?? []);
    const guesses = found.filter((binding) => binding !== ERASED);
    return guesses.length > 1 ? this.#onceRun(name, guesses[0]!) : (guesses[0] ?? found[0]);
  }

  #search(name: string, visited: Visited): Resolution {
    let found: Resolution;
    for (const record of this.#exporting()(name)) {
      const resolution = record.resolveExport(name, visited);
      if (resolution && this.#takesFirst) return resolution;
      if (resolution && found && resolution !== found) return 'ambiguous';
      found ??= resolution;
    }
    return found;
  }

  /** A binding that looks for its module when it is read. `guess` stands in where none has it. */
  #onceRun(name: string, guess: Binding): Binding {
    let settled: Binding | undefined;
    let isReading = false;
    const read: Binding = () => {
      if (settled) return settled();
      // The stars may lead in a circle.
      if (isReading) return guess();
      const found = this.#search(name, new Map([[this.#owner, new Set([name])]]));
      const binding = typeof found === 'function' ? found : guess;
      if (this.#owner.status === 'evaluated') settled = binding;
      isReading = true;
      try {
        return binding();
      } finally {
        isReading = false;
      }
    };
    if (!this.#late.has(name)) this.#late.set(name, read);
    return this.#late.get(name)!;
  }
}

/**
 * Gives the records to ask about a name, in their order. To ask each of a barrel's for each name
 * would take quadratic time. One that cannot list its names is always asked.
 */
function indexBy(
  records: ModuleRecord[],
  namesOf: (record: ModuleRecord) => Iterable<string> | undefined,
): (name: string) => ModuleRecord[] {
  const always: number[] = [];
  const places = new Map<string, number[]>();
  for (const [place, record] of records.entries()) {
    const names = namesOf(record);
    if (!names) always.push(place);
    for (const name of names ?? []) {
      if (!places.get(name)?.push(place)) places.set(name, [place]);
    }
  }
  return (name) =>
    [...always, ...(places.get(name) ?? [])].sort((a, b) => a - b).map((place) => records[place]!);
}
