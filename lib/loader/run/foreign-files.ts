/** Files that are no code, such as the styles and images that a bundler lets code import. */
import { isCompiledLanguage, isJavaScript, isJson } from '../../../transformers/languages.js';
import type { Compiled, ScriptRecipe } from '../../compile/build-script.js';
import { compileScript } from '../../compile/scripts.js';
import type { Files } from '../../files/files.js';
import { path } from '../../host/captured.js';
import { hasSynchronousHooks } from '../../host/module-hooks.js';
import { ownHooks } from '../../host/require-hooks.js';
import { hasCustom, type Transformers } from '../../options/settings.js';
import type { Target } from '../../resolve/specifiers.js';
import { nodeError } from '../../support/errors.js';
import { isObject, type Bag } from '../../support/values.js';
import type { Source } from '../../transform/source.js';

const isCode = (filename: string): boolean =>
  isJavaScript(filename) || isCompiledLanguage(filename) || ownHooks(filename) !== undefined;

/** `load` hooks transform a source file. Anything else they are asked for before it is read. */
export function stepOfLoadHooks(
  { id, hooked }: Target,
  files: Files,
): 'read' | 'transform' | undefined {
  if (!hasSynchronousHooks() || !files.isOnDisk(id)) return undefined;
  if (files.kind(id) !== 'file') return hooked && 'read';
  return isCode(id) && !isJson(id) ? 'transform' : 'read';
}

const hintFor = (filename: string): string =>
  `To stand in for such files, mock them: { '*${path.extname(filename)}': {} }.`;

export function checkImportable(filename: string, transformers: Transformers): void {
  if (isCode(filename) || hasCustom(transformers)) return;
  const message = `Unknown file extension "${path.extname(filename)}" for ${filename}. ${hintFor(filename)}`;
  throw nodeError(TypeError, 'ERR_UNKNOWN_FILE_EXTENSION', message);
}

/** `require` takes any file for JavaScript, so there the sign is a syntax error. */
export function compileFile(source: Source, recipe: ScriptRecipe): Compiled {
  try {
    return compileScript(source, recipe);
  } catch (error) {
    const { filename } = source;
    if (isObject(error) && error.name === 'SyntaxError' && !isCode(filename)) {
      const { message } = error as Bag & Error;
      error.message = `${message}\n${filename} is no JavaScript. ${hintFor(filename)}`;
      error.stack = String(error.stack).replace(message, () => String(error.message));
    }
    throw error;
  }
}
