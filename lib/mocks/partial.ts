import { describeMock, isMock } from '../options/mock.js';
import { describe, gloveboxError } from '../support/errors.js';
import { didYouMean } from '../support/near-misses.js';
import {
  intendedKeys,
  isObject,
  memberNames,
  memberOf,
  memoize,
  type Bag,
  type Key,
} from '../support/values.js';
import { DerivedMock, type MockKey, type RealModule } from './entry.js';
import { overlay, type Owner } from './overlay.js';

/** `mock.partial`: the real module, with some members replaced. */
export class PartialMock extends DerivedMock {
  constructor(
    key: MockKey,
    readonly overrides: object,
  ) {
    super(key);
  }

  override ownMember(key: Key): { value: unknown } | undefined {
    const isOverridden =
      intendedKeys(this.overrides).includes(key) && !nestedIn(this.overrides, key);
    return (
      super.ownMember(key) ?? (isOverridden ? { value: (this.overrides as Bag)[key] } : undefined)
    );
  }

  protected derive(exports: unknown, real: RealModule, isWhole: boolean): unknown {
    if (isWhole) checkOverrides(this.overrides, exports, this.key);
    return this.viewOf(real, (guarded, owner) => partialView(guarded, this.overrides, owner));
  }
}

function checkOverrides(overrides: object, real: unknown, id: string, holder = ''): void {
  const fail = (problem: string): never => {
    throw gloveboxError('ERR_GLOVEBOX_MOCK', `mock.partial for '${id}' ${problem}`);
  };
  if (!isObject(real)) {
    return fail(
      `needs members to replace, but the real ${holder ? `'${holder}' is` : 'module exports'} ${describe(real)}. Give the value itself as the mock.`,
    );
  }
  for (const key of intendedKeys(overrides)) {
    const name = holder ? `${holder}.${String(key)}` : String(key);
    if (!(key in real)) fail(`overrides '${name}', which the real module lacks.${hint(key, real)}`);
    const nested = nestedIn(overrides, key);
    if (nested) checkOverrides(nested, real[key], id, name);
    else if (isMock(memberOf(overrides, key)?.value)) {
      fail(`overrides '${name}' with a mock.* value, which can only stand for a whole module.`);
    }
  }
}

/** The overrides of a member that is given as a partial mock itself. */
function nestedIn(overrides: object, key: Key): object | undefined {
  const { recipe, isDirect, isVirtual } = describeMock(memberOf(overrides, key)?.value);
  return recipe.kind === 'partial' && !isDirect && !isVirtual ? recipe.overrides : undefined;
}

function hint(key: Key, real: Bag): string {
  if (key === 'default') return ' Its default export is the module itself: name its members.';
  if ('default' in real && isObject(real.default) && key in real.default) {
    return " Its default export has one: override 'default', or use mock.factory.";
  }
  if (isObject(real.prototype) && memberOf(real.prototype, key)) {
    return ' Its instances have one: use mock.auto, or a mock.factory that extends the original.';
  }
  return didYouMean(String(key), memberNames(real));
}

function partialView(real: unknown, overrides: object, owner: Owner): unknown {
  // In a cycle, `checkOverrides` has not yet refused exports that are no object.
  if (!isObject(real)) return real;
  const members = new Map<Key, () => unknown>();
  for (const key of intendedKeys(overrides)) {
    const nested = nestedIn(overrides, key);
    const viewOf = nested && memoize((inner: Bag) => partialView(inner, nested, owner));
    members.set(key, () => {
      const value = (viewOf ? real : (overrides as Bag))[key];
      if (!viewOf || !isObject(value)) return value;
      owner.shield?.noteRead(real, value);
      return viewOf(value);
    });
  }
  return overlay(real, owner, { members });
}
