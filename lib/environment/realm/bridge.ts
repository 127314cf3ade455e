/**
 * A literal always has its own context's prototype, whatever the global `Array` is. The bridge
 * makes that prototype pass for the host's, on both sides.
 *
 * On Node 20 and 22, V8 visits every live context whenever a prototype gets another parent or
 * `constructor`. So a load does that only for what may leave the context in any case, and the rest
 * waits for code that needs it.
 *
 * What runs for each load loops with `forEach`. A `for...of` is so much bytecode that V8 soon
 * optimizes the function around it, which costs more than a hundred loads gain.
 */
import { hostGlobal } from '../../host/captured.js';
import type { Facts } from '../../source/facts.js';
import type { Bag } from '../../support/values.js';
import { needsOf } from './bridge-needs.js';
import {
  ERRORS,
  hostConstructors,
  markHost,
  OBJECTS,
  PRIMITIVES,
  protoAccessor,
  realPrototypeOf,
  setTwin,
  type Constructor,
} from './host-marks.js';
import { HostPrototype, Mirror } from './mirror.js';

const KINDS = [...OBJECTS, ...PRIMITIVES];

/** `Array` costs `map` and `slice` their fast path in the whole process. Too much code compares it. */
const GIVEN_CONSTRUCTOR = ['Object', 'Array', 'Function', ...ERRORS];

/** Only code that evaluates text meets the context's `EvalError`. */
const GIVEN_CONSTRUCTOR_ON_NEED = [...PRIMITIVES, 'EvalError'];

const hostPrototypes = new Map<string, HostPrototype>();

/** On Node 20 the prototype of iterators has no constructor to lead to it. */
function prototypeIn(constructors: Bag, kind: string): object | undefined {
  if (kind !== 'Iterator') return (constructors[kind] as Constructor | undefined)?.prototype;
  const iterator = (constructors.Array as ArrayConstructor).prototype.values();
  return realPrototypeOf(realPrototypeOf(iterator)!)!;
}

function hostPrototypeOf(kind: string, pristine: object): HostPrototype {
  if (!hostPrototypes.has(kind)) {
    hostPrototypes.set(
      kind,
      new HostPrototype(kind, prototypeIn(hostConstructors, kind)!, pristine),
    );
  }
  return hostPrototypes.get(kind)!;
}

/** For a new context that is about to get the host's constructors as its globals. */
export class Bridge {
  readonly #mirrors = new Map<string, Mirror>();
  /** Those that the sandbox's code may add to in ways that its text does not show. */
  readonly #watched = new Set<Mirror>();
  readonly #withHostConstructor = new Set<string>();

  constructor(global: Bag, allowsEval: boolean) {
    const isMarked = markHost();
    KINDS.forEach((kind) => {
      // The rule against `eval` is put on the prototype of functions, which must not be the host's.
      const isTwinned = isMarked && (allowsEval || kind !== 'Function');
      this.#addMirror(kind, prototypeIn(global, kind), isTwinned);
    });
    this.#giveConstructors(GIVEN_CONSTRUCTOR);
    this.#shareMethods();
    this.catchUp(true);
  }

  /** To be called before the code runs. */
  prepareFor(code: Facts): void {
    const needs = needsOf(code);
    if (needs.readsConstructors) this.#giveConstructors(GIVEN_CONSTRUCTOR_ON_NEED);
    // This one costs `replace` and `split` their fast path in the whole process.
    if (needs.makesRegExps) this.#giveConstructors(['RegExp']);
    for (const [kind, use] of needs.prototypes) {
      const mirror = this.#mirrors.get(kind);
      if (mirror?.expect(use)) this.#watched.add(mirror);
    }
  }

  /** Shows what code has added to the host's prototypes. The host's own code may have touched any. */
  catchUp(afterHostCode: boolean): void {
    (afterHostCode ? this.#mirrors : this.#watched).forEach((mirror: Mirror) => mirror.catchUp());
  }

  #addMirror(kind: string, prototype: object | undefined, isTwinned: boolean): void {
    if (!prototype) return;
    const host = hostPrototypeOf(kind, prototype);
    const mirror = new Mirror(prototype, host);
    this.#mirrors.set(kind, mirror);
    if (PRIMITIVES.includes(kind)) return;
    if (isTwinned) setTwin(prototype, host.object);
    // What no mark answers for passes `instanceof` by inheriting.
    if (kind === 'Iterator' ? kind in hostGlobal : !isTwinned) mirror.inherit();
  }

  #giveConstructors(kinds: string[]): void {
    kinds.forEach((kind) => {
      const mirror = this.#mirrors.get(kind);
      if (!mirror || this.#withHostConstructor.has(kind)) return;
      this.#withHostConstructor.add(kind);
      Reflect.set(mirror.own, 'constructor', hostConstructors[kind]);
    });
  }

  #shareMethods(): void {
    // Libraries compare `valueOf` and the like with the host's.
    const objects = this.#mirrors.get('Object')!.own as Bag;
    Reflect.ownKeys(objects).forEach((key) => {
      if (key !== 'constructor' && key !== '__proto__') objects[key] = Reflect.get({}, key);
    });
    const accessor = protoAccessor();
    if (accessor) Object.defineProperty(objects, '__proto__', accessor);
    // Every match goes through `exec`, which leaves `RegExp.$1` in the context that it is from.
    const { exec } = hostConstructors.RegExp!.prototype as RegExp;
    (this.#mirrors.get('RegExp')!.own as RegExp).exec = exec;
  }
}
