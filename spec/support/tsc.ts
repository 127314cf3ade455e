import path from 'node:path';
import ts from 'typescript';

const libraries = new Map<string, ts.SourceFile | undefined>();

/** Compiles a folder in place with the real tsc, which sees the whole program. */
export function tsc(folder: string) {
  const file = ['tsconfig.json', 'jsconfig.json']
    .map((name) => path.join(folder, name))
    .find(ts.sys.fileExists);
  const config = file ? ts.readConfigFile(file, ts.sys.readFile).config : {};
  const parsed = ts.parseJsonConfigFileContent(config, ts.sys, folder, undefined, file);
  const defaults = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.Node20 };
  const options = {
    ...defaults,
    ...parsed.options,
    lib: ['lib.es2020.d.ts'],
    types: [],
    noEmit: false,
  };
  const host = ts.createCompilerHost({ ...options, suppressOutputPathCheck: true });
  const { getSourceFile } = host;
  host.getSourceFile = (name, ...rest) => {
    if (!path.basename(name).startsWith('lib.')) return getSourceFile(name, ...rest);
    if (!libraries.has(name)) libraries.set(name, getSourceFile(name, ...rest));
    return libraries.get(name);
  };
  const sources = parsed.fileNames.filter((name) => !/\.[cm]?js$/.test(name));
  ts.createProgram(sources, { ...options, suppressOutputPathCheck: true }, host).emit();
}
