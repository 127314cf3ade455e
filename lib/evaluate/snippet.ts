import { formatByExtension, isJson } from '../../transformers/languages.js';
import type { Compiled } from '../compile/build-script.js';
import { parseJson } from '../compile/json.js';
import { transform } from '../compile/pipeline.js';
import { compileScript } from '../compile/scripts.js';
import { hostIntrinsics } from '../environment/realm/realm.js';
import { checkSourceSize, stripByteOrderMark } from '../files/decode.js';
import type { Files } from '../files/files.js';
import type { Transformers } from '../options/settings.js';
import { checkString } from '../support/errors.js';

/** What decides how a snippet compiles, besides its own text and name. */
export interface Surroundings {
  files: Files;
  transformers: Transformers;
  locals: readonly string[];
  scoped: boolean;
  isAsync: boolean;
}

/** A text to evaluate, apart from any sandbox. */
export class Snippet {
  readonly text: string;
  /** It is JSON or JSON5, to be parsed and not run. */
  readonly isData: boolean;

  /** `filename` is absolute. Without one, the code resolves from `caller`. */
  constructor(
    text: string,
    readonly filename: string | undefined,
    readonly caller: string,
  ) {
    checkString('code', text);
    checkSourceSize(text.length, this.name);
    this.text = stripByteOrderMark(text);
    this.isData = isJson(this.name);
  }

  get name(): string {
    return this.filename ?? '[evaluate]';
  }

  parseData(intrinsics = hostIntrinsics): unknown {
    return parseJson(this.text, this.name, intrinsics);
  }

  compile({ files, transformers, locals, scoped, isAsync }: Surroundings): Compiled {
    const { name: filename, text } = this;
    const format = formatByExtension(filename);
    const { source } = transform({
      filename,
      text,
      files,
      transformers,
      isModule: format === 'module',
      takesHooks: false,
      takesCoverage: false,
      keepsNames: true,
    });
    const evaluated = isAsync ? 'async' : 'sync';
    return compileScript(source, {
      format,
      evaluated,
      locals,
      insistsOnLocals: false,
      internals: false,
      scoped,
      isOnDisk: false,
    });
  }
}
