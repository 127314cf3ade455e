import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { project, ROOT } from './support/project.js';

type Graph = Map<string, string[]>;

/** Each source file, with those that it still imports once its types are erased. */
function valueImports(root: string, entryPoints: string[]): Graph {
  const { metafile } = buildSync({
    absWorkingDir: root,
    entryPoints,
    bundle: true,
    packages: 'external',
    platform: 'node',
    outdir: 'unwritten',
    write: false,
    metafile: true,
    logLevel: 'silent',
  });
  return new Map(
    Object.entries(metafile.inputs)
      .sort(([a], [b]) => a.localeCompare(b))
      .map(([file, { imports }]) => [
        file,
        imports.filter((to) => !to.external).map((to) => to.path),
      ]),
  );
}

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
  it('run one way, with no circle', () => {
    const graph = valueImports(ROOT, ['lib/**/*.ts', 'transformers/**/*.ts']);
    expect(graph.get('lib/index.ts')).to.include('lib/api/sandbox.ts');
    expect(circlesIn(graph)).to.deep.equal([]);
  });

  it('are read by a check that finds a circle of values, and passes over one of types', () => {
    const { root } = project({
      'a.ts': "import { b } from './b.js'; export const a = b; export type A = 1;",
      'b.ts': "export { c as b } from './c.js';",
      'c.ts': "import './d.js'; export const c = () => import('./a.js');",
      'd.ts': "import type { A } from './a.js'; export const d: A = 1;",
    });
    expect(circlesIn(valueImports(root, ['a.ts']))).to.deep.equal(['a.ts > b.ts > c.ts > a.ts']);
  });
});
