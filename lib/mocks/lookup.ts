import { isTypeScript } from '../../transformers/languages.js';
import { fileURLToPath, path } from '../host/captured.js';
import { isPath } from '../host/paths.js';
import type { Role, Settings } from '../options/settings.js';
import type { Resolver } from '../resolve/resolver.js';
import type { Request, Target } from '../resolve/specifiers.js';
import { codeOf } from '../support/errors.js';
import type { MockEntry } from './entry.js';
import type { MockTable } from './table.js';

/** A mock, and the real module if it exists. With `member`, that member is the mock's value. */
export interface MockMatch {
  mock: MockEntry;
  target: Target | undefined;
  member?: 'promises';
}

export type Match = MockMatch | { mock?: undefined; target: Target };

const PROMISES = /^(node:(?:dns|fs|readline|stream|timers))\/promises$/;

/** Finds the mock for a request, or else the real module. It loads and records nothing. */
export class MockLookup {
  readonly #mocks: MockTable;
  readonly #resolver: Resolver;
  readonly #settings: Settings;
  readonly #subject: string | undefined;

  /** `subject` is the file that a `SandboxedModule` loads, which no mock replaces. */
  constructor(
    mocks: MockTable,
    resolver: Resolver,
    settings: Settings,
    subject: string | undefined,
  ) {
    this.#mocks = mocks;
    this.#resolver = resolver;
    this.#settings = settings;
    this.#subject = subject;
  }

  /** `role` is the importer's. An error from `resolve` is rethrown unless a mock matches. */
  find(request: Request, role: Role, resolve: (request: Request) => Target): Match {
    const mocks = this.#mocks;
    const { specifier, importer, mode } = request;
    const isSpared =
      this.#settings.policies.mocksOnlyImports && mode === 'require' && !isTypeScript(importer);
    if (role === 'ordinary' || mocks.isEmpty || isSpared) return { target: resolve(request) };
    const isSubject = role === 'subject';
    const isLiteral = mode === 'require' && this.#settings.policies.matchesKeysAsNode === true;

    let mock = mocks.forAbsent(specifier, importer, isSubject, isLiteral);
    if (mock) {
      // The specifier may resolve from the importer although the key did not from its base.
      const target = mock.ignoresReal
        ? undefined
        : this.#resolver.tryResolve(specifier, importer, mode);
      return { mock, target };
    }
    let target: Target;
    try {
      target = resolve(request);
    } catch (error) {
      if (!codeOf(error)) throw error;
      if (this.#settings.ignoreMissing) mock = mocks.byText(specifier, isSubject);
      mock ??= mocks.forPattern(specifier, isSubject);
      if (!mock) throw error;
      return { mock, target: undefined };
    }
    if (target.id === this.#subject) return { target };
    mock =
      mocks.forTarget(target, specifier, mode, isSubject, isLiteral && !isTypeScript(importer)) ??
      mocks.forCopy(request, target, isSubject);
    const ofParent = mock ? undefined : this.#forPromises(request, target, isSubject);
    return ofParent ?? { mock: mock ?? mocks.forPattern(specifier, isSubject), target };
  }

  /** Under `strict`, the mock of `fs` answers `fs/promises` too. */
  #forPromises(
    { importer, mode }: Request,
    { id }: Target,
    isSubject: boolean,
  ): MockMatch | undefined {
    const parent = this.#settings.widensMocks ? PROMISES.exec(id)?.[1] : undefined;
    if (parent === undefined) return undefined;
    const target = this.#resolver.resolve(parent, importer, mode);
    const mock = this.#mocks.forTarget(target, parent, mode, isSubject);
    return mock && { mock, target, member: 'promises' };
  }
}

/** The id of a module that does not exist: an absolute path, or a bare specifier unchanged. */
export function absentId(specifier: string, importer: string): string {
  if (/^file:\/\/\/(?!.*%(?:2f|5c))/i.test(specifier)) return fileURLToPath(specifier);
  return isPath(specifier) ? path.resolve(path.dirname(importer), specifier) : specifier;
}

/** Whether two ids of absent modules could name one file, but for an extension or `index`. */
export function couldMean(asked: string, key: string, importer: string): boolean {
  if (!path.isAbsolute(key)) return false;
  const [short, long] = [asked, key].sort() as [string, string];
  if (long.startsWith(short) && OPTIONAL_ENDING.test(long.slice(short.length))) return true;
  // Any importer may write `.js` for a `.ts` key. Only TypeScript may write `.ts` for a `.js` key.
  return asked === asCompiled(key) || (isTypeScript(importer) && asCompiled(asked) === key);
}

/** Whether one id names JavaScript and the other TypeScript, which to Node are two files. */
export const differInLanguage = (a: string, b: string): boolean =>
  (isJavaScriptName(a) && isTypeScript(b)) || (isTypeScript(a) && isJavaScriptName(b));

const isJavaScriptName = (id: string): boolean => /\.[cm]?jsx?$/.test(id);

const OPTIONAL_ENDING = /^(?:[/\\]index)?(?:\.(?:[cm]?[jt]sx?|json|node|coffee))?$/;

const asCompiled = (id: string): string => id.replace(/\.([cm]?)[jt]sx?$/, '.$1js');
