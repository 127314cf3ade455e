/**
 * A literal always has its own context's prototype, whatever the global `Array` is. The bridge
 * makes that prototype pass for the host's, in the context and on the host.
 *
 * On Node 20 and 22, V8 visits every live context whenever a prototype gets another parent or
 * `constructor`. So a load makes these changes only for values that can always leave the context,
 * and the other changes wait for code that needs them.
 *
 * Code that runs for each load loops with `forEach`. A `for...of` is so much bytecode that V8 soon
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

/**
 * The prototypes whose `constructor` is always set to the host's. For `Array` that takes `map` and
 * `slice` off V8's fast path in the whole process, but too much code compares it to do without.
 */
const GIVEN_CONSTRUCTOR = ['Object', 'Array', 'Function', ...ERRORS];

/** These wait for code that may read `constructor`. Only `eval` throws a context's `EvalError`. */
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

/** Bridges a new context. It must be made before the context gets the host's constructors. */
export class Bridge {
  readonly #mirrors = new Map<string, Mirror>();
  /** The prototypes that the sandbox's code may extend in ways that its text does not show. */
  readonly #watched = new Set<Mirror>();
  readonly #withHostConstructor = new Set<string>();

  constructor(global: Bag, allowsEval: boolean) {
    const isMarked = markHost();
    KINDS.forEach((kind) => {
      // `permissions.eval` patches the prototype of functions, which must not be the host's.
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
    // This takes `replace` and `split` off V8's fast path in the whole process.
    if (needs.makesRegExps) this.#giveConstructors(['RegExp']);
    for (const [kind, use] of needs.prototypes) {
      const mirror = this.#mirrors.get(kind);
      if (mirror?.expect(use)) this.#watched.add(mirror);
    }
  }

  /** Mirrors additions to the host's prototypes. Host code may have changed any prototype. */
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
    // Where no patch on the host makes `instanceof` hold, the prototype inherits from the host's.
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
    // Every match calls `exec`, which sets `RegExp.$1` in its own realm, so it must be the host's.
    const { exec } = hostConstructors.RegExp!.prototype as RegExp;
    (this.#mirrors.get('RegExp')!.own as RegExp).exec = exec;
  }
}
