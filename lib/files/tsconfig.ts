import type * as GetTsconfig from 'get-tsconfig';
import type * as Json5 from 'json5';
import { isFactory } from '../../transformers/compilers/jsx.js';
import type { CompilerOptions } from '../../transformers/compilers/typescript-file.js';
import { isDeclarationFile, isTypeScript } from '../../transformers/languages.js';
import { skipTrivia } from '../../transformers/scan/characters.js';
import { path, toJson, withoutStubs } from '../host/captured.js';
import { libraries } from '../host/libraries.js';
import { ancestors, nodeModulesFolders } from '../host/paths.js';
import { codeOf, describe, gloveboxError, messageOf } from '../support/errors.js';
import { isPlainObject, once, type Bag } from '../support/values.js';
import type { Files } from './files.js';

interface Tsconfig {
  options: CompilerOptions;
  /** The options as text, to tell whether compiled output is still good. */
  fingerprint: string;
  /** The files that `paths` and `baseUrl` offer for a specifier. */
  aliases: (specifier: string) => string[];
  /** The `customConditions` for the `exports` and `imports` of a `package.json`. */
  conditions: string[];
  /** The places from which a file in `outDir` may have been compiled, for an importer in `directory`. */
  inputsOf: (output: string, directory: string) => string[];
}

interface Project extends Tsconfig {
  filename: string;
  directory: string;
  /** It has no `compilerOptions`. */
  isBare: boolean;
  /** The paths in the project's `references`. */
  references: string[];
  includes: (filename: string) => boolean;
  /** The folders of the files that the project lists by name. */
  entryFolders: string[];
}

const NONE: Project = {
  filename: '',
  isBare: true,
  directory: '',
  options: {},
  fingerprint: '',
  aliases: () => [],
  conditions: [],
  inputsOf: () => [],
  entryFolders: [],
  references: [],
  includes: () => false,
};

export function tsconfigFor(files: Files, filename: string): Tsconfig {
  const directory = path.dirname(filename);
  const project = ownerIn(nearestProject(files, directory, 'tsconfig.json'), files, filename);
  if (!filename.endsWith('.jsx')) return project;
  // `jsconfig.json` applies, unless `tsconfig.json` is nearer, or as near and includes the file.
  const own = ownerIn(nearestProject(files, directory, 'jsconfig.json'), files, filename);
  const nearerBy = own.directory.length - project.directory.length;
  return own !== NONE && (nearerBy > 0 || (nearerBy === 0 && !project.includes(filename)))
    ? own
    : project;
}

/** A root that only lists other projects, as Vite's does, defers to the one that has the file. */
function ownerIn(root: Project, files: Files, filename: string): Project {
  if (root.references.length === 0 || root.includes(filename)) return root;
  const reached = new Set([root]);
  for (const project of reached) {
    if (project.includes(filename)) return project;
    for (const reference of project.references) {
      const next =
        projectAt(files, reference) ?? projectAt(files, path.join(reference, 'tsconfig.json'));
      // Without the disk's cache, each look gives a new object, and a cycle would never end.
      if (next && ![...reached].some((each) => each.filename === next.filename)) reached.add(next);
    }
  }
  // A project may list only its entry point, as Angular's does, and tsc adds what that imports. In the
  // root's own folder, an entry is more likely a tool's configuration, so the root's options win there.
  for (const folder of ancestors(path.dirname(filename))) {
    if (folder === root.directory && !root.isBare) break;
    const owner = [...reached].find(({ entryFolders }) => entryFolders.includes(folder));
    if (owner) return owner;
  }
  return root;
}

/** An installed package does not take the settings of the project that installed it. */
function nearestProject(files: Files, directory: string, name: string): Project {
  return files.remember(`nearest ${name}\0${directory}`, () => {
    for (const folder of ancestors(directory)) {
      if (path.basename(folder) === 'node_modules') break;
      const project = projectAt(files, path.join(folder, name));
      if (project) return project;
    }
    return NONE;
  });
}

const projectAt = (files: Files, filename: string): Project | undefined =>
  files.kind(filename) === 'file'
    ? files.remember(`tsconfig\0${filename}`, () => load(files, filename))
    : undefined;

function load(files: Files, filename: string): Project {
  const library = libraries.own('get-tsconfig') as typeof GetTsconfig;
  const reader = new Reader(files);
  try {
    return withoutStubs(() => {
      const config = library.parseTsconfig(filename, reader as Map<string, string>);
      const directory = path.dirname(filename);
      const { customConditions, outDir, rootDir } = config.compilerOptions ?? {};
      const options = (config.compilerOptions ?? {}) as CompilerOptions;
      const isBare = Object.keys(options).length === 0;
      if (!options.target && targetsEs5(files, directory)) options.target = 'es5';
      const match = library.createPathsMatcher({ path: filename, config });
      // Unless it is told about letter case, the library writes a file to find out.
      const matcher = once(() => library.createFilesMatcher({ path: filename, config }, true));
      const entries = [...(config.files ?? []), ...(config.include ?? [])].filter(
        (entry) => !/[*?]/.test(entry) && isTypeScript(entry) && !isDeclarationFile(entry),
      );
      const at = (name: string): string => path.resolve(directory, name);
      return {
        filename,
        directory,
        isBare,
        conditions: customConditions ?? [],
        inputsOf(output, from) {
          const name = outDir ? path.relative(at(outDir), output) : '..';
          if (name.split(path.sep)[0] === '..' || path.isAbsolute(name)) return [];
          // With no `rootDir`, tsc too tries each folder on the way down to the importer.
          const roots = rootDir
            ? [at(rootDir)]
            : [...ancestors(from)].filter((folder) => folder.startsWith(directory)).reverse();
          return roots.map((root) => path.join(root, name));
        },
        entryFolders: entries.map((entry) => path.dirname(at(entry))),
        options,
        fingerprint: toJson(options),
        aliases: (specifier) => (match?.(specifier) ?? []).map((alias) => path.resolve(alias)),
        references: (config.references ?? []).map((other) => path.resolve(directory, other.path)),
        includes: (file) => withoutStubs(() => matcher()(file)) !== undefined,
      };
    });
  } catch (error) {
    if (reader.failure) throw reader.failure;
    const message = `${filename} cannot be used: ${messageOf(error)}`;
    throw gloveboxError('ERR_GLOVEBOX_TSCONFIG', message, error);
  }
}

/** Before version 6, TypeScript's default `target` is ES5, under which class fields are assigned. */
function targetsEs5(files: Files, directory: string): boolean {
  for (const folder of nodeModulesFolders(directory)) {
    const manifest = files.read(path.join(folder, 'typescript', 'package.json'));
    if (manifest !== undefined) return /"version":\s*"[0-5]\./.test(manifest);
  }
  return false;
}

const isString = (value: unknown): value is string => typeof value === 'string';

const isPathMap = (value: unknown): boolean =>
  isPlainObject(value) &&
  Object.values(value).every((list) => Array.isArray(list) && list.every(isString));

/** The options whose bad values a library would report obscurely, or ignore. */
const CHECKS: Record<string, [isValid: (value: unknown) => boolean, expected: string]> = {
  paths: [isPathMap, 'an object of lists of paths'],
  jsxFactory: [isFactory, 'a name such as "React.createElement"'],
  jsxFragmentFactory: [isFactory, 'a name such as "React.Fragment"'],
  reactNamespace: [(value) => isFactory(value) && value !== 'null', 'a name such as "React"'],
  jsxImportSource: [isString, 'a package name'],
  customConditions: [(value) => Array.isArray(value) && value.every(isString), 'a list of names'],
  outDir: [isString, 'a path'],
  rootDir: [isString, 'a path'],
  useDefineForClassFields: [(value) => typeof value === 'boolean', 'true or false'],
};

function checkContent(content: unknown): void {
  if (!isPlainObject(content)) throw new TypeError('it must hold an object');
  for (const [name, [isValid, expected]] of Object.entries(CHECKS)) {
    const value = (content.compilerOptions as Bag | undefined)?.[name];
    // `null` unsets an option that an extended file has set.
    if (value === undefined || value === null || isValid(value)) continue;
    throw new TypeError(`"${name}" must be ${expected}, and is ${describe(value)}`);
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
      if (text !== undefined && skipTrivia(text, 0) < text.length) {
        checkContent((libraries.own('json5') as typeof Json5).parse(text));
      }
      return text;
    } catch (error) {
      const { lineNumber, columnNumber } = error as Record<string, number>;
      const place = lineNumber ? `${filename}:${lineNumber}:${columnNumber}` : filename;
      const message = `${place} is not valid: ${messageOf(error)}`;
      this.failure = codeOf(error) ? error : gloveboxError('ERR_GLOVEBOX_TSCONFIG', message, error);
      throw this.failure;
    }
  }
}
