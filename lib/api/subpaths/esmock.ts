import type { Untyped } from '../../options/types.js';
import { callingFile, pathToFileURL } from '../internal.js';
import { load, type Call } from './esmock-load.js';

// eslint-disable-next-line @typescript-eslint/no-namespace -- the only way to export beside `export =`
declare namespace esmock {
  /** Ids, as the test would import them, to definitions. The key `import` holds globals. */
  type MockMap = Record<string, Untyped>;
  /** Gives the URL for an id, or `null`. */
  type Resolver = (id: string, parent: string) => string | null;

  interface Options {
    /** Definitions are not merged with the real modules. */
    strict?: boolean | undefined;
    /** Has no effect: mocks answer `import()` for as long as the module lives. */
    purge?: boolean | undefined;
    /** With `false`, a mocked module need not exist. */
    isModuleNotFoundError?: boolean | undefined;
    resolver?: Resolver | undefined;
  }

  /** `defs` are for the module's own imports, and `gdefs` for those of its whole graph. */
  interface MockFunction {
    <T = Untyped>(
      id: string,
      parent: string,
      defs?: MockMap,
      gdefs?: MockMap,
      options?: Options,
    ): Promise<T>;
    <T = Untyped>(id: string, defs?: MockMap, gdefs?: MockMap, options?: Options): Promise<T>;
  }

  interface Variant extends MockFunction {
    p: MockFunction;
    purge(module: unknown): void;
  }
}

type Definitions = [defs?: esmock.MockMap, gdefs?: esmock.MockMap, options?: esmock.Options];

function variant(level: Call['level']): esmock.Variant {
  async function mockFunction(id: string, ...rest: unknown[]): Promise<unknown> {
    const parent =
      typeof rest[0] === 'string'
        ? (rest.shift() as string)
        : pathToFileURL(callingFile(mockFunction)).href;
    const [defs, gdefs, options] = rest as Definitions;
    return load({
      level: level === 'merging' && options?.strict ? 'strict' : level,
      id,
      parent,
      defs: defs || {},
      gdefs: gdefs || {},
      mustExist: options?.isModuleNotFoundError !== false,
      resolver: options?.resolver,
    });
  }
  return Object.assign(mockFunction, { p: mockFunction, purge() {} }) as esmock.Variant;
}

const esmock = Object.assign(variant('merging'), {
  strict: variant('strict'),
  strictest: variant('strictest'),
});

export = esmock;
