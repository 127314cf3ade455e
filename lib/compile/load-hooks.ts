/** Runs the `load` hooks of `module.registerHooks` for the text of a sandboxed module. */
import { isJavaScript, isPlainTypeScript, isTypeScript } from '../../transformers/languages.js';
import { fs, path } from '../host/captured.js';
import { loadThroughHooks, type Loaded } from '../host/module-hooks.js';
import { contextFor } from '../resolve/resolve-hooks.js';
import { urlOf, type Mode, type Target } from '../resolve/specifiers.js';
import { factsOf } from '../source/facts.js';
import { nodeError } from '../support/errors.js';

export interface HookedText {
  code: string;
  format: Target['format'];
  /** The code is JavaScript, whatever the file's language. */
  isCompiled: boolean;
  /** The JSON text, if the hooks returned JSON. `code` then exports its value. */
  json?: string;
}

const isJavaScriptFormat = (format: unknown): format is 'module' | 'commonjs' =>
  format === 'module' || format === 'commonjs';

/**
 * Returns `undefined` if the hooks leave the module unchanged. `text` is given for a source file.
 * Anything else, such as an image or a module that only a hook knows, is not read beforehand.
 */
export function applyLoadHooks(target: Target, mode: Mode, text?: string): HookedText | undefined {
  const url = target.hooked?.url ?? urlOf(target);
  const usual = usualFormat(target, mode, text);
  const context = { ...contextFor(mode), format: hintOf(target, text) ?? usual };
  if (target.hooked?.attributes) context.importAttributes = target.hooked.attributes;
  let original = text;
  const loaded = loadThroughHooks(url, context, target.id, () => {
    const source = text ?? fs.readFileSync(target.id);
    original ??= textOf(source);
    // Node gives hooks the bytes of what is imported, and the text of what is required.
    return mode === 'import' ? Buffer.from(source) : original;
  });
  if (!loaded) return undefined;

  const { format } = loaded;
  const code = textOf(loaded.source);
  const keepsFormat = format === usual || format === undefined;
  if (keepsFormat && code === original) return undefined;
  if (format === 'json') {
    const exporting = `module.exports = JSON.parse(${JSON.stringify(code)});`;
    return { code: exporting, format: 'commonjs', isCompiled: true, json: code };
  }
  // A JSON file stays data. Compilers' hooks turn it into a module only for `import`.
  if (usual === 'json') return mode === 'import' ? applyLoadHooks(target, 'require') : undefined;
  if (isJavaScriptFormat(format)) {
    // TypeScript in a CommonJS project keeps that format's variables, whoever compiles it.
    const isUndeclared = format === 'module' && !target.format && isTypeScript(target.id);
    return { code, format: isUndeclared ? undefined : format, isCompiled: true };
  }
  if (keepsFormat || format.endsWith('typescript')) {
    return { code, format: target.format, isCompiled: false };
  }
  const message = `Unknown module format: ${format} for URL ${url}. A sandbox runs JavaScript and JSON.`;
  throw nodeError(RangeError, 'ERR_UNKNOWN_MODULE_FORMAT', message);
}

const textOf = (source: Loaded['source']): string =>
  typeof source === 'string' ? source : new TextDecoder().decode(source ?? undefined);

/** The format that Node's default steps would report to a hook. */
function usualFormat({ id, format }: Target, mode: Mode, text = ''): string | undefined {
  if (id.endsWith('.json')) return 'json';
  const detect = (): string => (factsOf(id, text).isModule ? 'module' : 'commonjs');
  if (isPlainTypeScript(id)) return `${format ?? detect()}-typescript`;
  if (!path.isAbsolute(id) || !isJavaScript(id)) return undefined;
  return format ?? (mode === 'import' ? detect() : undefined);
}

/**
 * The format that a `resolve` hook has named. A compiler's hook names the format that the file will
 * have once compiled, and relies on Node's `load` step for `import` to correct that. That step is
 * not in this chain, so a hint that it would correct is dropped.
 */
function hintOf({ id, hooked }: Target, text = ''): string | undefined {
  const format = hooked?.format;
  if (!isJavaScriptFormat(format)) return format;
  if (isTypeScript(id)) return undefined;
  return format === 'commonjs' && factsOf(id, text).isModule ? undefined : format;
}
