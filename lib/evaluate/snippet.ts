import { formatByExtension, isJson } from '../../transformers/languages.js';
import { withPlainKey } from '../../transformers/scan/functions.js';
import { scan } from '../../transformers/scan/scanner.js';
import { tryParse } from '../../transformers/syntax/parse.js';
import { SourceFault } from '../../transformers/syntax/positions.js';
import type { Compiled } from '../compile/build-script.js';
import { parseJson } from '../compile/json.js';
import { transform } from '../compile/pipeline.js';
import { compileScript } from '../compile/scripts.js';
import { hostIntrinsics } from '../environment/realm/realm.js';
import { checkSourceSize, stripByteOrderMark, type Files } from '../files/files.js';
import { libraries } from '../host/libraries.js';
import type { Transformers } from '../options/settings.js';
import { checkFunction, checkString, gloveboxError } from '../support/errors.js';
import { isNative, memoize, sourceOf, type AnyFunction } from '../support/values.js';

/** What decides how a snippet compiles, besides its own text and name. */
interface Surroundings {
  files: Files;
  transformers: Transformers;
  locals: readonly string[];
  scoped: boolean;
  isAsync: boolean;
}

/** A text to evaluate, apart from any sandbox. */
export class Snippet {
  readonly text: string;
  /** The text is JSON or JSON5, to be parsed and not run. */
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

const expressionOf = memoize(findExpression);

/** Text that evaluates to a new function with the same source as `fn`. */
export function expressionFor(fn: AnyFunction): string {
  checkFunction('fn', fn);
  return expressionOf(fn);
}

function findExpression(fn: AnyFunction): string {
  const refuse = (reason: string): Error =>
    gloveboxError(
      'ERR_GLOVEBOX_CALL',
      `call() compiles a function from its source, and ${fn.name ? `'${fn.name}'` : 'this one'} ` +
        `${reason}. Pass it as an argument: call((fn) => fn(), fn).`,
    );
  if (isNative(fn)) throw refuse('is native or bound, and has none');
  const source = sourceOf(fn);
  // A method's source is valid only inside an object, under a key that may be computed outside.
  const unkeyed = withPlainKey(scan(source));
  const expression = [`(${source})`, `Object.values({ ${unkeyed} })[0]`].find(isValid);
  if (!expression) throw refuse('is valid only inside its class');
  return expression;
}

const isValid = (code: string): boolean =>
  (['script', 'module'] as const).some(
    (goal) => !(tryParse(code, goal, libraries) instanceof SourceFault),
  );

/** tsx and Vitest compile a test's inner functions with calls to this esbuild helper. */
export const CALL_LOCALS = {
  __name: (fn: object, value: string): object => Object.defineProperty(fn, 'name', { value }),
};
