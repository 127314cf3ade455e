import {
  globalObjectPaths,
  importMetaPaths,
  processPaths,
} from '../../../transformers/scan/globals.js';
import { usesMain, usesParent } from '../../../transformers/scan/importers.js';
import { hasModuleSyntax } from '../../../transformers/scan/imports.js';
import { usesOf, type MemberPath } from '../../../transformers/scan/member-paths.js';
import { requestsIn, type Requests } from '../../../transformers/scan/requests.js';
import { scanFile } from '../../../transformers/scan/scanner.js';
import type { Tokens } from '../../../transformers/scan/tokens.js';
import { CacheEntry, isCacheOn } from '../../host/disk-cache.js';
import { BoundedCache, MIB } from '../../support/bounded-cache.js';
import { once } from '../../support/values.js';

type Facts = Pick<Outline, 'requests' | 'isModule'>;

/** Shorter code is scanned sooner than an entry is read. */
const WORTH_KEEPING = 2000;

/** What a file's code asks for and mentions. Each answer is kept, and its tokens are not. */
export class Outline {
  readonly requests: Requests;
  readonly isModule: boolean;
  readonly globalPaths = this.#paths(['global', 'self', 'window'], globalObjectPaths);
  readonly processPaths = this.#paths(['process'], processPaths);
  readonly importMetaPaths = this.#paths(['meta'], importMetaPaths);
  readonly usesParent = once(() => /module\??\.parent/.test(this.code) && usesParent(this.#scan()));
  readonly usesMain = once(() => /require\??\.main/.test(this.code) && usesMain(this.#scan()));
  readonly text: string;
  readonly #uses = new Map<string, Use>();

  constructor(
    readonly code: string,
    readonly filename: string,
  ) {
    const entry =
      isCacheOn && code.length > WORTH_KEEPING
        ? new CacheEntry<Facts>(`outline ${filename}`, code)
        : undefined;
    let facts = entry?.read()?.value;
    if (!facts) {
      const tokens = this.#scan();
      facts = { requests: requestsIn(tokens), isModule: hasModuleSyntax(tokens) };
      entry?.write(() => facts!);
    }
    this.text = code;
    this.requests = facts.requests;
    this.isModule = facts.isModule;
  }

  useOf(name: string): Use {
    if (!this.#uses.has(name)) this.#uses.set(name, this.#findUse(name));
    return this.#uses.get(name);
  }

  #findUse(name: string): Use {
    if (!this.code.includes(name)) return undefined;
    const tokens = this.#scan();
    const isNamed = (index: number): boolean => tokens.value(index) === name;
    if (usesOf(tokens, name).length > 0) return 'variable';
    // The text of a string is code, once it is evaluated.
    if (usesOf(tokens, 'eval').length > 0) return 'variable';
    return tokens.some(isNamed) ? 'other' : undefined;
  }

  /** Text with none of the `words` has no such path, and need not be scanned again. */
  #paths(words: string[], find: (tokens: Tokens) => MemberPath[]): () => MemberPath[] {
    return once(() => (words.some((word) => this.code.includes(word)) ? find(this.#scan()) : []));
  }

  #scan(): Tokens {
    return scanFile(this.code, this.filename);
  }
}

/** `other`: as a member, a key or a string. */
type Use = 'variable' | 'other' | undefined;

const outlines = new BoundedCache<Outline>(192 * MIB);

/** `code` is the file's JavaScript. */
export function outlineOf(filename: string, code: string): Outline {
  const known = outlines.get(filename);
  if (known?.code === code) return known;
  return outlines.set(filename, new Outline(code, filename), 2 * code.length + 1000);
}
