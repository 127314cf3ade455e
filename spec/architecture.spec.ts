import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import { project, ROOT } from './support/project.js';

type Graph = Map<string, Set<string>>;

/** From the top down. A part of `lib/` imports only from the floors below its own. */
const FLOORS = [
  'main.ts',
  'index.mts',
  'index.ts',
  'api',
  'engine.ts',
  'evaluate',
  'load',
  'plan',
  'mocks',
  'permissions',
  'compile',
  'coverage',
  'resolve',
  'files',
  'environment',
  'source',
  'options',
  'host',
  'support',
].map((name) => `lib/${name}`);

const sourcesIn = (root: string, ...folders: string[]) =>
  folders
    .flatMap((folder) =>
      fs
        .readdirSync(path.join(root, folder), { recursive: true, encoding: 'utf8' })
        .map((name) => path.posix.join(folder, ...name.split(path.sep))),
    )
    .filter((file) => /\.m?ts$/.test(file))
    .sort();

/** Each source file, with those that it imports. Types count unless `onlyValues` is set. */
function importsOf(root: string, files: string[], { onlyValues = false } = {}): Graph {
  const importsIn = (file: string) => {
    let text = fs.readFileSync(path.join(root, file), 'utf8');
    if (onlyValues) text = transformSync(text, { loader: 'ts' }).code;
    return ts
      .preProcessFile(text, true, true)
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => path.posix.join(file, '..', fileName).replace(/js$/, 'ts'));
  };
  return new Map(files.map((file) => [file, new Set(importsIn(file))]));
}

function grouped(files: Graph, groupOf: (file: string) => string): Graph {
  const groups: Graph = new Map();
  for (const [file, imports] of files) {
    const own = groups.get(groupOf(file)) ?? new Set();
    for (const imported of imports) own.add(groupOf(imported));
    own.delete(groupOf(file));
    groups.set(groupOf(file), own);
  }
  return groups;
}

/** A subfolder counts as a folder of its own, and so does each file at the top of `lib/`. */
const folderOf = (file: string) => (/^lib\/[^/]+$/.test(file) ? file : path.posix.dirname(file));

const floorOf = (file: string) => file.split('/', file.startsWith('lib/') ? 2 : 1).join('/');

function circlesIn(graph: Graph) {
  const circles: string[] = [];
  const visited = new Set<string>();
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(' > '));
    if (visited.has(file)) return;
    visited.add(file);
    for (const imported of graph.get(file) ?? []) visit(imported, [...trail, file]);
  };
  for (const file of graph.keys()) visit(file, []);
  return circles;
}

describe('the imports of the source', () => {
  const files = sourcesIn(ROOT, 'lib', 'transformers');

  it('run one way, with no circle', () => {
    const graph = importsOf(ROOT, files, { onlyValues: true });
    expect(graph.get('lib/index.ts')).to.include('lib/api/sandbox.ts');
    expect(circlesIn(graph)).to.deep.equal([]);
  });

  it('lead from no folder back to itself, types included', () => {
    const folders = grouped(importsOf(ROOT, files), folderOf);
    expect(folders.get('lib/load')).to.include('lib/load/esm');
    expect(circlesIn(folders)).to.deep.equal([]);
  });

  it('lead only down the floors', () => {
    const order = [...FLOORS, 'transformers'];
    const floors = grouped(importsOf(ROOT, files), floorOf);
    expect([...floors.keys()]).to.have.members(order);
    for (const [floor, imports] of floors) {
      expect(order.slice(order.indexOf(floor) + 1), floor).to.include.members([...imports]);
    }
  });

  it('take the subpaths to the engine by one door, as each is built apart', () => {
    const own = files.filter((file) => file.startsWith('lib/api/subpaths/'));
    const imported = [...importsOf(ROOT, own, { onlyValues: true }).values()].flatMap((set) => [
      ...set,
    ]);
    expect([...own, 'lib/api/internal.ts']).to.include.members(imported);
  });

  it('are read by a check that finds a circle of values, and passes over one of types', () => {
    const { root } = project({
      'a.ts': "import { b } from './b.js'; export const a = b; export type A = 1;",
      'b.ts': "export { c as b } from './c.js';",
      'c.ts': "import './d.js'; export const c = () => import('./a.js');",
      'd.ts': "import type { A } from './a.js'; export const d: A = 1;",
    });
    expect(circlesIn(importsOf(root, sourcesIn(root, '.'), { onlyValues: true }))).to.deep.equal([
      'a.ts > b.ts > c.ts > a.ts',
    ]);
  });

  it('are read by a check that finds two folders which share no more than types', () => {
    const { root } = project({
      'lib/up/a.ts': "import type { B } from '../down/b.js';",
      'lib/up/c.ts': 'export type C = 1;',
      'lib/down/b.ts': "export type B = import('../up/c.js').C;",
    });
    expect(circlesIn(grouped(importsOf(root, sourcesIn(root, 'lib')), folderOf))).to.deep.equal([
      'lib/down > lib/up > lib/down',
    ]);
  });
});

describe('the folders of lib/', () => {
  it('hold no more than a fifth of it each, subfolders included', () => {
    const size = (files: string[]) =>
      files.reduce((bytes, file) => bytes + fs.statSync(path.join(ROOT, file)).size, 0);
    const files = sourcesIn(ROOT, 'lib');
    for (const floor of FLOORS) {
      const own = files.filter((file) => floorOf(file) === floor);
      expect(size(own) / size(files), floor).to.be.at.most(1 / 5);
    }
  });
});
