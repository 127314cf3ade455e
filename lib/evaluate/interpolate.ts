import { usesPrivateMembers } from '../../transformers/scan/functions.js';
import { scan } from '../../transformers/scan/scanner.js';
import { setGlobal } from '../environment/realm/realm.js';
import { withCleanup } from '../host/captured.js';
import * as is from '../options/check.js';
import type { InterpolateOptions } from '../options/types.js';
import { checkString, codeOf } from '../support/errors.js';
import { isObject, ownAndInherited, sourceOf, type Bag } from '../support/values.js';
import { parseTemplate, templateError } from './template.js';

const isDelimiter = (value: unknown): boolean => typeof value === 'string' && value !== '';

const CHECKS: Record<keyof InterpolateOptions, is.Check> = {
  delimiters: is.expecting(
    'a string or a pair of strings, none of them empty',
    (value) =>
      isDelimiter(value) ||
      (Array.isArray(value) && value.length === 2 && value.every(isDelimiter)),
  ),
  clone: is.flag,
  onError: is.callback,
};

/** What filling a template needs from its sandbox. */
export interface TemplateSandbox {
  global: Bag;
  /** The names of the injected globals. */
  injected: string[];
  evaluate(code: string, isAsync: boolean, locals?: Bag): unknown;
  /** Calls sandboxed code under the timeout. */
  run<T>(fn: () => T): T;
}

/** Gives the value of the placeholder with that index. */
type Batch = (index: number) => unknown;

/**
 * Fills a template, left to right. It yields each placeholder's value and resumes with the value to
 * insert, so that one routine serves `interpolate` and `interpolateAsync`.
 */
function* fill(
  sandbox: TemplateSandbox,
  template: string,
  given: InterpolateOptions | undefined,
  isAsync: boolean,
): Generator<unknown, string> {
  checkString('template', template);
  const { delimiters = ['${', '}'], clone: clones, onError } = is.checkOptions(given, CHECKS);
  const pair = typeof delimiters === 'string' ? ([delimiters, delimiters] as const) : delimiters;
  const { texts, placeholders, batches } = parseTemplate(template, pair, isAsync);
  let batch: Batch | undefined;

  function batchAt(start: number): Batch | undefined {
    try {
      const run = sandbox.evaluate(batches.get(start)!, false) as Batch;
      return (index) => run(index - start);
    } catch {
      // The parser may accept syntax that Node refuses. Run singly, only that placeholder fails.
      return undefined;
    }
  }

  function valueAt(index: number, locals?: Bag): unknown {
    const { kind, code, problem } = placeholders[index]!;
    if (kind === 'invalid') throw templateError(problem!);
    if (kind === 'statements') return sandbox.evaluate(code, isAsync, locals);
    if (batches.has(index) && !locals) batch = batchAt(index);
    return batch
      ? sandbox.run(() => batch!(index))
      : sandbox.evaluate(`(${code}\n)`, isAsync, locals);
  }

  let result = texts[0]!;
  for (let index = 0; index < placeholders.length; index++) {
    try {
      // Other code runs while a placeholder awaits, so the copies are globals only until it does.
      const value = yield clones
        ? withCopies(sandbox, (copies) => valueAt(index, isAsync ? asLocals(copies) : undefined))
        : valueAt(index);
      result += isObject(value) ? sandbox.run(() => String(value)) : String(value);
    } catch (error) {
      if (!onError || codeOf(error) === 'ERR_GLOVEBOX_DISPOSED') throw error;
      result += String(yield onError(error as Error));
    }
    result += texts[index + 1]!;
  }
  return result;
}

/** Runs `task` with deep copies in the place of the injected globals. */
function withCopies(
  { global, injected }: TemplateSandbox,
  task: (copies: Bag) => unknown,
): unknown {
  const originals: Bag = Object.fromEntries(injected.map((name) => [name, global[name]]));
  const copies = clone(originals);
  const set = (values: Bag): void =>
    injected.forEach((name) => setGlobal(global, name, values[name]));
  set(copies);
  return withCleanup(
    () => task(copies),
    () => set(originals),
  );
}

const asLocals = (values: Bag): Bag =>
  Object.fromEntries(Object.entries(values).filter(([name]) => canBeLocal(name)));

function canBeLocal(name: string): boolean {
  try {
    is.locals({ [name]: undefined }, 'locals');
    return true;
  } catch {
    return false;
  }
}

export function interpolate(
  sandbox: TemplateSandbox,
  template: string,
  options?: InterpolateOptions,
): string {
  const steps = fill(sandbox, template, options, false);
  let step = steps.next();
  while (!step.done) step = steps.next(step.value);
  return step.value;
}

export async function interpolateAsync(
  sandbox: TemplateSandbox,
  template: string,
  options?: InterpolateOptions,
): Promise<string> {
  const steps = fill(sandbox, template, options, true);
  let step = steps.next();
  while (!step.done) {
    step = await Promise.resolve(step.value).then(
      (value) => steps.next(value),
      (error: unknown) => steps.throw(error),
    );
  }
  return step.value;
}

/**
 * A deep copy. Unlike `structuredClone` it keeps prototypes, and shares what cannot be copied:
 * functions, objects with private fields, and the host's own kinds of object.
 */
function clone<T>(value: T, copies = new Map<unknown, unknown>()): T {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value) as T;
  const deep = (inner: unknown): unknown => clone(inner, copies);
  const remember = <U extends object>(copy: U): U => {
    copies.set(value, copy);
    return Object.setPrototypeOf(copy, Object.getPrototypeOf(value) as object | null) as U;
  };
  const withProperties = (copy: object): T => {
    for (const key of Reflect.ownKeys(value)) {
      const descriptor = Object.getOwnPropertyDescriptor(value, key)!;
      if ('value' in descriptor) descriptor.value = deep(descriptor.value);
      Object.defineProperty(copy, key, descriptor);
    }
    return copy as T;
  };

  const tag = Object.prototype.toString.call(value).slice(8, -1);
  if (hasPrivateMembers(value)) return value;
  if (Buffer.isBuffer(value)) return remember(Buffer.from(value)) as T;
  if (/^(?:Date|RegExp|ArrayBuffer|\w+\d+\w*Array)$/.test(tag))
    return remember(structuredClone(value));
  if (tag === 'Map') {
    const map = remember(new Map());
    for (const [key, inner] of value as unknown as Map<unknown, unknown>)
      Map.prototype.set.call(map, deep(key), deep(inner));
    return withProperties(map);
  }
  if (tag === 'Set') {
    const set = remember(new Set());
    for (const inner of value as unknown as Set<unknown>) Set.prototype.add.call(set, deep(inner));
    return withProperties(set);
  }
  if (tag === 'Array') return withProperties(remember([]));
  return tag === 'Object' ? withProperties(remember({})) : value;
}

const hasPrivateMembers = (value: object): boolean =>
  [...ownAndInherited(value)]
    .slice(1)
    .some(
      ({ constructor }) =>
        typeof constructor === 'function' && usesPrivateMembers(scan(sourceOf(constructor))),
    );
