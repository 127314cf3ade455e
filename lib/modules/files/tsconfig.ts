import type * as GetTsconfig from 'get-tsconfig';
import type * as Json5 from 'json5';
import type { CompilerOptions } from '../../../transformers/typescript.js';
import { codeOf, gloveboxError, messageOf } from '../../errors.js';
import { path, withoutStubs } from '../../host/captured.js';
import { libraries } from '../../host/libraries.js';
import { ancestors, type Files } from './files.js';

export interface Tsconfig {
  options: CompilerOptions;
  /** The options as text, to tell whether compiled output is still good. */
  fingerprint: string;
  /** The files that `paths` and `baseUrl` offer for a specifier. */
  aliases: (specifier: string) => string[];
}

const NONE: Tsconfig = { options: {}, fingerprint: '', aliases: () => [] };

/** The nearest `tsconfig.json` of a file, within its own package if that is an installed one. */
export function tsconfigFor(files: Files, filename: string): Tsconfig {
  const directory = path.dirname(filename);
  return files.remember(`nearest tsconfig\0${directory}`, () => {
    for (const folder of ancestors(directory)) {
      if (path.basename(folder) === 'node_modules') break;
      const config = path.join(folder, 'tsconfig.json');
      if (files.kind(config) !== 'file') continue;
      return files.remember(`tsconfig\0${config}`, () => load(files, config));
    }
    return NONE;
  });
}

function load(files: Files, filename: string): Tsconfig {
  const { parseTsconfig, createPathsMatcher } = libraries.own('get-tsconfig') as typeof GetTsconfig;
  const reader = new Reader(files);
  try {
    const config = withoutStubs(() => parseTsconfig(filename, reader as Map<string, string>));
    const match = createPathsMatcher({ path: filename, config });
    const options = (config.compilerOptions ?? {}) as CompilerOptions;
    return {
      options,
      fingerprint: JSON.stringify(options),
      aliases: (specifier) => (match?.(specifier) ?? []).map((alias) => path.resolve(alias)),
    };
  } catch (error) {
    if (reader.failure) throw reader.failure;
    const message = `${filename} cannot be used: ${messageOf(error)}`;
    throw gloveboxError('ERR_GLOVEBOX_TSCONFIG', message, error);
  }
}

/**
 * get-tsconfig asks its cache before the disk, under the key `method:path`. Answering there puts
 * every file of an `extends` chain behind `Files`, so that edits and virtual files are seen.
 */
class Reader extends Map<string, unknown> {
  /** The library replaces an error thrown while reading with a vaguer one. */
  failure: unknown;

  constructor(readonly files: Files) {
    super();
  }

  override get(key: string): unknown {
    const [, method, given] = /^(\w+Sync):(.*?)(?::utf8)?$/s.exec(key) ?? [];
    if (given === undefined) return super.get(key);
    const filename = path.resolve(given);
    const kind = this.files.kind(filename);
    if (method === 'existsSync') return kind !== undefined;
    if (method === 'realpathSync') return this.files.realPath(filename);
    if (method === 'readFileSync') return this.#read(filename);
    return { isFile: () => kind === 'file', isDirectory: () => kind === 'directory' };
  }

  /** The library skips what it cannot parse, which would drop settings in silence. */
  #read(filename: string): string | undefined {
    try {
      const text = this.files.read(filename);
      if (text?.replace(/\/\/.*|\/\*[^]*?\*\//g, '').trim()) {
        (libraries.own('json5') as typeof Json5).parse(text);
      }
      return text;
    } catch (error) {
      const { lineNumber, columnNumber } = error as { lineNumber: number; columnNumber: number };
      const message = `${filename}:${lineNumber}:${columnNumber} is not valid: ${messageOf(error)}`;
      this.failure = codeOf(error) ? error : gloveboxError('ERR_GLOVEBOX_TSCONFIG', message, error);
      throw this.failure;
    }
  }
}
