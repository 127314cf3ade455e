/** Keeps the output of the built-in compilers on disk, with what it took from other files. */
import type { TransformResult } from '../../transformers/transformer.js';
import { currentEpoch, disk } from '../files/disk.js';
import type { Files } from '../files/files.js';
import { cwd, path, toJson, withCleanup } from '../host/captured.js';
import { digestOf } from '../host/digest.js';
import { CacheEntry } from '../host/disk-cache.js';
import { flags, hostProcess } from '../host/node-internals.js';
import { ancestors } from '../host/paths.js';
import { hostState } from '../resolve/host-state.js';
import { lookUpRequire } from '../resolve/require-lookup.js';
import type { Inquiry } from './inquiry.js';
import type { Source } from './source.js';

/** What `Files` answered, by method and path. For a text it is the digest. */
type Facts = Map<string, string>;

const METHODS = {
  kind: (files: Files, name: string): string => String(files.kind(name)),
  realPath: (files: Files, name: string): string => files.realPath(name),
  read: (files: Files, name: string): string => digestOf(files.read(name) ?? '\0'),
  list: (files: Files, name: string): string => digestOf(files.list(name).join('\0')),
};

const factOf = (key: string): string => {
  const [method, name] = key.split('\0') as [keyof typeof METHODS, string];
  try {
    return METHODS[method](disk, name);
  } catch {
    return 'failure';
  }
};

/** Many files depend on the same others. */
let shared = {
  epoch: -1,
  facts: new Map<string, string>(),
  results: new Map<string, [unknown, Facts]>(),
};

function sharedNow(): typeof shared {
  if (shared.epoch !== currentEpoch())
    shared = { epoch: currentEpoch(), facts: new Map(), results: new Map() };
  return shared;
}

function currentFact(key: string): string {
  const { facts } = sharedNow();
  if (!facts.has(key)) facts.set(key, factOf(key));
  return facts.get(key)!;
}

/** The disk, with each answer noted in `facts`. */
function recording(facts: Facts): Files {
  let current = facts;
  const noting = <K extends keyof typeof METHODS>(method: K): Files[K] =>
    ((name: string) => {
      current.set(`${method}\0${name}`, currentFact(`${method}\0${name}`));
      return disk[method](name);
    }) as Files[K];
  return {
    ...disk,
    ...{
      kind: noting('kind'),
      realPath: noting('realPath'),
      read: noting('read'),
      list: noting('list'),
    },
    remember<T>(key: string, compute: () => T): T {
      const { results } = sharedNow();
      if (!results.has(key)) {
        const [outer, own] = [current, new Map<string, string>()];
        current = own;
        // A failure rests on facts too, and the caller may make an answer of it.
        const finish = (): void => {
          current = outer;
          for (const [name, fact] of own) outer.set(name, fact);
        };
        results.set(key, [withCleanup(compute, finish), own]);
      }
      const [value, own] = results.get(key)!;
      for (const [name, fact] of own) current.set(name, fact);
      return value as T;
    },
  };
}

/** By way of the main file, since `exports` may hide the manifest. */
function versionFrom(name: string, folder: string): string | undefined {
  try {
    const main = lookUpRequire(disk, name, folder, ['.js']);
    for (const ancestor of main ? ancestors(path.dirname(main)) : []) {
      const manifest = disk.read(path.join(ancestor, 'package.json'));
      if (manifest?.includes('"version"')) return `${main} ${digestOf(manifest)}`;
    }
    return main;
  } catch {
    // To load the compiler will tell what is wrong with it.
    return undefined;
  }
}

/** The manifest of the compiler that a file would get, which is not loaded for it. */
function versionOf(name: string, filename: string): string {
  for (const folder of [path.dirname(filename), cwd(), __dirname]) {
    const version = disk.remember(`version\0${name}\0${folder}`, () => versionFrom(name, folder));
    if (version) return version;
  }
  return '';
}

const COMPILERS = {
  coffee: (filename: string) =>
    ['coffeescript', 'coffee-script'].map((name) => versionOf(name, filename)),
  typescript: (filename: string) => [
    versionOf('@swc/core', __filename),
    versionOf('typescript', filename),
  ],
};

/** What decides where a request leads, and so which names are types, and whether swc may load. */
function settingOfProcess(): string {
  const { extensions, globalFolders } = hostState();
  const { conditions, preservesSymlinks } = flags;
  const isRestricted = 'permission' in hostProcess;
  return toJson([conditions, preservesSymlinks, isRestricted, extensions, globalFolders]);
}

interface Stored {
  result: TransformResult;
  facts: [string, string][];
}

/** `options` is all that the result depends on besides the source, the compiler and other files. */
export function storedResult(
  language: keyof typeof COMPILERS,
  options: string,
  { filename, code }: Source,
  inquiry: Inquiry,
  compile: () => TransformResult,
): TransformResult {
  const slot = `${language} ${digestOf(options + settingOfProcess())} ${filename}`;
  const entry = new CacheEntry<Stored>(slot, code, COMPILERS[language](filename).join());
  const stored = entry.read()?.value;
  const holds = (): boolean => stored!.facts.every(([key, fact]) => currentFact(key) === fact);
  if (stored && holds()) {
    inquiry.ask(disk, (files) => stored.facts.length === 0 || (files === disk && holds()));
    return stored.result;
  }
  const result = compile();
  const facts: Facts = new Map();
  if (!inquiry.hasEffects && inquiry.holdsFor(recording(facts))) {
    entry.write(() => ({ result, facts: [...facts] }));
  }
  return result;
}
