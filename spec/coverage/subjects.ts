/** What the coverage specs share: one program in each language, and ways to compare reports. */
import fs from 'node:fs';
import { bin, fixtureFiles, type Project } from '../support/project.js';

const sources = fixtureFiles('coverage/subjects');

/**
 * The JavaScript is the TypeScript with blanks for its types, so that everything has the same place
 * in both. An edit to one needs the same edit in the other.
 */
export const SUBJECTS = {
  js: sources['subject.js'],
  mjs: sources['subject.mjs'],
  cts: sources['subject.cts'],
  mts: sources['subject.mts'],
  ts: sources['subject.mts'],
  coffee: sources['subject.coffee'],
};

export type Extension = keyof typeof SUBJECTS;

/** Each is the source of two loads of `file`. Every way makes the same calls on the two. */
export const WAYS = {
  plain: '[plain(file), plain(file)]',
  bridged: '[load(file), load(file)]',
  isolated: "[load(file, { realm: 'isolated' }), load(file, { realm: 'isolated' })]",
  host: "[load(file, { realm: 'host' }), load(file, { realm: 'host' })]",
  injected:
    "[load(file, { globals: { a: 1 }, locals: { b: 2 } }), load(file, { realm: 'host', locals: { c: 3 } })]",
  internals: '[load(file, { internals: true }), load(file)]',
  transformed: '[load(file, { sourceTransformers: { same: (source) => source } }), plain(file)]',
  before: '[load(file), plain(file)]',
  after: '[plain(file), load(file, { internals: true })]',
};

export type Way = keyof typeof WAYS;

/** Each of the subjects loaded in each of the ways. */
export const casesOf = (extensions: Extension[], ways = Object.keys(WAYS) as Way[]) =>
  ways.flatMap((way) => extensions.map((ext) => [way, ext] as const));

export const SANDBOXED: Way[] = ['bridged', 'isolated', 'host', 'injected', 'internals'];

/**
 * A file `src/<way>.<ext>` for each case, and `main.js`, which loads them all. `twice.js` gives each
 * of the two loads a process, which an ES module needs for Node to load it again.
 */
export function subjectFiles(cases: (readonly [Way, Extension])[]) {
  const loads = cases.map(([way, ext]) => `['./src/${way}.${ext}', (file) => ${WAYS[way]}]`);
  return {
    ...Object.fromEntries(cases.map(([way, ext]) => [`src/${way}.${ext}`, SUBJECTS[ext]])),
    'main.js': `
      const glovebox = require('glovebox');
      const load = (file, options) => () => glovebox.require(file, options);
      const plain = (file) => () => {
        delete require.cache[require.resolve(file)];
        return file.endsWith('.mts') ? import(file) : require(file);
      };
      const turns = process.argv[2] ? [Number(process.argv[2])] : [0, 1];
      (async () => {
        for (const [file, loads] of [${loads.join(',\n')}]) {
          for (const turn of turns) (await loads(file)[turn]()).called(turn * 2);
        }
      })();`,
    'twice.js': `
      require('node:child_process').execFileSync(process.execPath, [...process.execArgv, 'main.js', '0']);
      process.argv[2] = '1';
      require('./main.js');`,
  };
}

/** Runs Node under a coverage tool. Gives the records of its report by relative name. */
export function reportOf(folder: Project, tool: 'nyc' | 'c8', flags: string[], args: string[]) {
  const own = [
    '--reporter=json',
    '--temp-directory=.counts',
    ...(tool === 'nyc' ? ['--cache-dir=.cache'] : []),
  ];
  folder.run([bin(tool), ...own, ...flags, process.execPath, ...args]);
  return recordsIn(folder);
}

export function recordsIn(folder: Pick<Project, 'root' | 'path'>, reports = 'coverage') {
  const report = JSON.parse(fs.readFileSync(folder.path(`${reports}/coverage-final.json`), 'utf8'));
  return Object.fromEntries(
    Object.entries<any>(report).map(([name, record]) => [
      name.slice(folder.root.length + 1).replaceAll('\\', '/'),
      record,
    ]),
  );
}

/** Everything that a record counts, as `place count` lines. */
export function countsOf({ statementMap, fnMap, branchMap, s, f, b }) {
  const at = ({ line, column }) => `${line}:${column}`;
  const list = (map, counts, name) =>
    Object.keys(map)
      .map((key) => `${name(map[key])} x${counts[key]}`)
      .sort();
  const span = ({ start, end }) => `${at(start)}-${at(end)}`;
  return {
    statements: list(statementMap, s, span),
    functions: list(fnMap, f, ({ name, loc }) => `${name.replace(/_\d+/, '')} ${span(loc)}`),
    branches: list(branchMap, b, ({ loc }) => span(loc)),
  };
}

/** The count of each line on which a statement starts, as reporters work it out. */
export function linesOf({ statementMap, s }) {
  const lines: Record<number, number> = {};
  for (const key in s) {
    const { line } = statementMap[key].start;
    lines[line] = Math.max(lines[line] ?? 0, s[key]);
  }
  return lines;
}

export const TSCONFIG = {
  compilerOptions: { module: 'node16', moduleResolution: 'node16', target: 'es2022', rootDir: '.' },
  'ts-node': { transpileOnly: true },
};
