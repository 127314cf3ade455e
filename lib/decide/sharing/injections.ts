import type { MemberPath } from '../../../transformers/scan/member-paths.js';
import { LAUNCHERS } from '../../containment/environment.js';
import { hostGlobal } from '../../host/captured.js';
import { hostProcess } from '../../host/node-internals.js';
import { MAIN_MEMBERS, type Settings } from '../../options/settings.js';
import type { Bag } from '../../support/values.js';
import type { Outline } from './outline.js';

/** What the test injected besides mocks, to tell whether a file's code would notice any of it. */
export class Injections {
  readonly #globals: string[];
  readonly #locals: string[];
  readonly #importMeta: string[];
  readonly #process: string[];
  readonly #variables: string[];
  readonly #hasMain: boolean;

  constructor({ globals, locals, importMeta, process, main, singleOnly }: Settings) {
    const { env, ...members } = process ?? {};
    const unlike = (host: object, entries: Iterable<[string, unknown]>): string[] =>
      [...(singleOnly ? [] : entries)]
        .filter(([name, value]) => !Object.is(value, (host as Bag)[name]))
        .map(([name]) => name);
    this.#globals = unlike(hostGlobal, globals);
    this.#locals = unlike(hostGlobal, locals.nested);
    this.#importMeta = unlike({}, Object.entries(importMeta ?? {}));
    this.#variables = unlike(hostProcess.env, Object.entries(env ?? {}));
    this.#process = unlike(hostProcess, Object.entries(members));
    this.#hasMain = main && !singleOnly;
    if (this.#hasMain) this.#process.push(...MAIN_MEMBERS);
  }

  get isEmpty(): boolean {
    const lists = [this.#globals, this.#locals, this.#importMeta, this.#process, this.#variables];
    return lists.every(({ length }) => length === 0);
  }

  /** The first one that the code mentions, as words for a reason. */
  mentionedIn(outline: Outline, isInPackage: boolean): string | undefined {
    const global = this.#globals.find((name) => mentionsGlobal(outline, name, isInPackage));
    if (global) return `the global ${global}`;
    const local = this.#locals.find((name) => outline.useOf(name) === 'variable');
    if (local) return `the local ${local}`;
    const member = firstRead(this.#importMeta, outline.importMetaPaths);
    if (member) return `import.meta.${member}`;
    return this.#hasMain && outline.usesMain() ? 'require.main' : this.#ofProcess(outline);
  }

  #ofProcess(outline: Outline): string | undefined {
    const member = firstRead(this.#process, outline.processPaths);
    if (member) return `process.${member}`;
    const variable = firstRead(this.#variables, () => [
      ...outline
        .processPaths()
        .flatMap(([first = 'env', ...rest]) => (first === 'env' ? [rest] : [])),
      // A child process inherits them all.
      ...(outline.requests.written.some(({ specifier }) =>
        Object.hasOwn(LAUNCHERS, specifier.replace('node:', '')),
      )
        ? [[]]
        : []),
    ]);
    return variable && `process.env.${variable}`;
  }
}

/** An empty path uses the whole object, and so reads any name. */
function firstRead(names: string[], paths: () => MemberPath[]): string | undefined {
  return names.find((name) => paths().some(([first = name]) => first === name));
}

/**
 * Code that holds the global object, or reads it by a computed name, may read any global. Packages
 * do so all the time to keep state of their own, so there the name must stand in the text too.
 */
function mentionsGlobal(outline: Outline, name: string, isInPackage: boolean): boolean {
  const use = outline.useOf(name);
  if (use === 'variable') return true;
  return (
    (use !== undefined || !isInPackage) && firstRead([name], outline.globalPaths) !== undefined
  );
}
