/** What Node adds to the errors that come of mixing the two kinds of module. */
import type { Files } from '../../files/files.js';
import { nearestManifest } from '../../files/manifest.js';
import { path } from '../../host/captured.js';
import { reword } from '../../support/errors.js';
import { isObject } from '../../support/values.js';

const UNDEFINED_VARIABLE = /^(require|module|exports|__filename|__dirname) is not defined$/;

/** Adds Node's hint to the error of an ES module that used a CommonJS variable. */
export function explainScope(error: unknown, filename: string, files: Files): unknown {
  if (!isObject(error) || error.name !== 'ReferenceError') return error;
  const [found, variable] = UNDEFINED_VARIABLE.exec(String(error.message)) ?? [];
  if (!found) return error;
  let message = `${found} in ES module scope`;
  if (variable === 'require') message += ', you can use import instead';
  const isJavaScriptFile = path.isAbsolute(filename) && filename.endsWith('.js');
  const manifest = isJavaScriptFile ? nearestManifest(files, path.dirname(filename)) : undefined;
  if (manifest?.type === 'module') {
    message +=
      `\nThis file is being treated as an ES module because it has a '.js' file extension and ` +
      `'${manifest.filename}' contains "type": "module". To treat it as a CommonJS script, ` +
      `rename it to use the '.cjs' file extension.`;
  }
  reword(error, message);
  return error;
}

/** Node's message. `line` holds the import, whose `{ … }` is quoted if it fits on that line. */
export function missingCommonJsExport(name: string, specifier: string, line: string): string {
  const list = line.slice(line.indexOf('{'), line.lastIndexOf('}') + 1);
  const example = list.startsWith('{') ? `const ${list.replaceAll(' as ', ': ')} = pkg;\n` : '';
  return (
    `Named export '${name}' not found. The requested module '${specifier}' is a CommonJS module, ` +
    'which may not support all module.exports as named exports.\n' +
    'CommonJS modules can always be imported via the default export, for example using:\n\n' +
    `import pkg from '${specifier}';\n${example}`
  );
}
