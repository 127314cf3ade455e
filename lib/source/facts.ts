import { hasModuleSyntax } from '../../transformers/scan/imports.js';
import { usesOf } from '../../transformers/scan/member-paths.js';
import { mentions } from '../../transformers/scan/names.js';
import { requestsIn, type SourceRequests } from '../../transformers/scan/requests.js';
import { scan, scanFile } from '../../transformers/scan/scanner.js';
import type { Tokens } from '../../transformers/scan/tokens.js';
import { Cache } from '../host/caches.js';
import { CacheEntry, isCacheOn } from '../host/disk-cache.js';

type Question<T> = (tokens: Tokens) => T;

/** Scanning a shorter text is quicker than reading an entry of the disk cache. */
const WORTH_STORING = 2000;

const NO_TOKENS = scan('');

const records = new Cache<Facts>('facts about texts');

const requestsAndFormat = (tokens: Tokens): { requests: SourceRequests; isModule: boolean } => ({
  requests: requestsIn(tokens),
  isModule: hasModuleSyntax(tokens),
});

/** What the scanner has found out about one text. Each question is answered once for the process. */
export class Facts {
  readonly #answers = new Map<unknown, unknown>();
  #tokens: Tokens | undefined;

  /** `isCompiled`: the text is what a transformer has made of the file. */
  constructor(
    readonly filename: string,
    readonly text: string,
    readonly isCompiled = false,
  ) {}

  get tokens(): Tokens {
    return (this.#tokens ??= scanFile(this.text, this.filename));
  }

  get requests(): SourceRequests {
    return this.askStored('requests', requestsAndFormat).requests;
  }

  /** Whether the text has syntax that only an ES module may have. */
  get isModule(): boolean {
    return this.askStored('requests', requestsAndFormat).isModule;
  }

  /** A text with none of the `words` is not scanned, and gets the answer for an empty text. */
  ask<T>(question: Question<T>, ...words: string[]): T {
    if (!this.#answers.has(question))
      this.#answers.set(question, question(this.#tokensWith(words)));
    return this.#answers.get(question) as T;
  }

  /** Like `ask`, but also stores the answer on disk for later processes. It must fit in JSON. */
  askStored<T>(name: string, question: Question<T>): T {
    if (!this.#answers.has(question) && isCacheOn && this.text.length > WORTH_STORING) {
      const entry = new CacheEntry<T>(`${name} ${this.isCompiled} ${this.filename}`, this.text);
      const stored = entry.read();
      if (stored) this.#answers.set(question, stored.value);
      else entry.write(() => this.ask(question));
    }
    return this.ask(question);
  }

  /** Whether one of the words is a variable, a member or a whole string. */
  mentions(...words: string[]): boolean {
    const key = words.join();
    if (!this.#answers.has(key))
      this.#answers.set(key, mentions(this.#tokensWith(words), ...words));
    return this.#answers.get(key) as boolean;
  }

  /** Whether the code may use a variable. With `eval`, any occurrence of the name counts. */
  usesVariable(name: string): boolean {
    const key = `\0${name}`;
    if (!this.#answers.has(key)) {
      const tokens = this.#tokensWith([name]);
      this.#answers.set(key, usesOf(tokens, name).length + usesOf(tokens, 'eval').length > 0);
    }
    return this.#answers.get(key) as boolean;
  }

  #tokensWith(words: string[]): Tokens {
    const mayMatter = words.length === 0 || words.some((word) => this.text.includes(word));
    return mayMatter ? this.tokens : NO_TOKENS;
  }
}

/** The cached facts of a file as it is written. `Source#facts` has those of its compiled code. */
export function factsOf(filename: string, text: string): Facts {
  const known = records.get(filename);
  if (known?.text === text) return known;
  // The tokens weigh up to five bytes for each character.
  return records.set(filename, new Facts(filename, text), 7 * text.length + 1000);
}
