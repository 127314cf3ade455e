/** What a file's name says of its language. */

export const hasJavaScriptExtension = (filename: string): boolean => /\.[cm]?js$/.test(filename);

/** Node runs a file with no extension as JavaScript too. */
export const isJavaScript = (filename: string): boolean =>
  hasJavaScriptExtension(filename) || !/[^/\\]\.[^/\\.]*$/.test(filename);

/** JSX files count too: they go through the same compiler, with the same `tsconfig.json`. */
export const isTypeScript = (filename: string): boolean => /\.(?:[cm]?ts|[jt]sx)$/.test(filename);

/** TypeScript without JSX, which is all that Node's type stripping accepts. */
export const isPlainTypeScript = (filename: string): boolean => /\.[cm]?ts$/.test(filename);

/** JavaScript, or a language whose compiler keeps most of its tokens. */
export const isJavaScriptDialect = (filename: string): boolean => /\.[cm]?[jt]sx?$/.test(filename);

/** A declaration file describes a module's types, and cannot be loaded itself. */
export const isDeclarationFile = (filename: string): boolean => /\.d\.[cm]?ts$/.test(filename);

export const isCoffee = (filename: string): boolean =>
  filename.endsWith('.coffee') || isLiterateCoffee(filename);

export const isLiterateCoffee = (filename: string): boolean =>
  filename.endsWith('.litcoffee') || filename.endsWith('.coffee.md');

export const isCompiledLanguage = (filename: string): boolean =>
  isTypeScript(filename) || isCoffee(filename);

export const isJson = (filename: string): boolean =>
  filename.endsWith('.json') || filename.endsWith('.json5');

export const isAddon = (filename: string): boolean => filename.endsWith('.node');

/** What Node's `require` loads without compiling any code. */
export const isJsonOrAddon = (filename: string): boolean => /\.(?:json|node)$/.test(filename);

/** The module format that an extension fixes, whatever the `package.json` says. */
export function formatByExtension(filename: string): 'module' | 'commonjs' | undefined {
  if (/\.m[jt]s$/.test(filename)) return 'module';
  return /\.c[jt]s$/.test(filename) ? 'commonjs' : undefined;
}

export const isWasm = (filename: string): boolean => filename.endsWith('.wasm');
