/** Random graphs of CommonJS and ES modules give the values, order and errors that they give in Node. */
import { expect } from 'chai';
import fc from 'fast-check';
import { Batch, main, type Case } from '../support/es-parity.js';
import { SET_UPS } from '../support/project.js';

/** Set these to search further than the usual run does. */
const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 100);

const sometimes = (oneIn: number) => fc.nat({ max: oneIn - 1 }).map((n) => n === 0);

const graph = fc.integer({ min: 2, max: 6 }).chain((size) =>
  fc.record({
    roots: fc.array(fc.nat({ max: size - 1 }), { minLength: 1, maxLength: 3 }),
    modules: fc.array(
      fc.record({
        isCommonJs: sometimes(3),
        awaits: fc.constantFrom(0, 0, 0, 1, 3),
        throws: sometimes(12),
        edges: fc.array(
          fc.record({
            to: fc.nat({ max: size - 1 }),
            how: fc.constantFrom('bare', 'named', 'namespace', 'star', 'star', 'renamed'),
            isMisspelt: sometimes(30),
          }),
          { maxLength: 3 },
        ),
      }),
      { minLength: size, maxLength: size },
    ),
  }),
);

type Graph = typeof graph extends fc.Arbitrary<infer T> ? T : never;

/** Node itself aborts on some cycles through `require(esm)`, so those have specs of their own. */
function withoutRequireCycles({ roots, modules }: Graph): Graph {
  const reaches = (from: number, goal: number) => {
    const reached = new Set([from]);
    for (const index of reached) for (const { to } of modules[index].edges) reached.add(to);
    return reached.has(goal);
  };
  for (const [own, module] of modules.entries()) {
    if (!module.isCommonJs) continue;
    module.edges = module.edges.filter(({ to }) => modules[to].isCommonJs || !reaches(to, own));
  }
  return { roots, modules };
}

/** Every module exports `shared`, for stars to disagree on, and a counter of its own. */
function toCase({ roots, modules }: Graph, entry: 'import' | 'require'): Case {
  const fileOf = (index: number) => `./m${index}.${modules[index].isCommonJs ? 'cjs' : 'mjs'}`;
  const files = modules.map(({ isCommonJs, awaits, throws, edges }, own) => {
    const look = (read: string) =>
      `try { log.push([${own}, ${read}]); } catch (error) { log.push([${own}, error.code ?? error.name]); }`;
    const imports = edges.map(({ to, how, isMisspelt }, index) => {
      const [from, name, local] = [
        `'${fileOf(to)}'`,
        isMisspelt ? 'absent' : `n${to}`,
        `i${index}`,
      ];
      if (isCommonJs) {
        // Node warns of a property that a cycle has not set yet, but not of a copy's.
        const read = `({ ...require(${from}) }).${name}`;
        return how === 'bare' ? `require(${from});` : look(read);
      }
      return {
        bare: `import ${from};`,
        named: `import { ${name} as ${local} } from ${from}; ${look(local)}`,
        namespace: `import * as ${local} from ${from}; ${look(`Reflect.ownKeys(${local}).length, ${local}.${name}`)}`,
        star: `export * from ${from};`,
        renamed: `export { ${name} as r${own}_${index} } from ${from};`,
      }[how];
    });
    const counter = isCommonJs ? `exports.n${own}` : `n${own}`;
    const lines = [
      isCommonJs
        ? `exports.shared = ${counter} = 1;`
        : `export let ${counter} = 1; export var shared = ${own};`,
      `log.push('start ${own}');`,
      ...imports,
      ...Array(isCommonJs || (entry === 'require' && awaits < 3) ? 0 : awaits).fill(
        `await 0; log.push('resume ${own}'); ${counter}++;`,
      ),
      throws
        ? `throw Object.assign(new Error(), { code: 'thrown by ${fileOf(own)}' });`
        : `${counter} += 10;`,
    ];
    return [fileOf(own), lines.join('\n')];
  });
  const loads = roots.map(
    // A failed import may leave siblings that still wait, and they finish before the next begins.
    (root) => `log.push(await attempt(async () => ({ ...await ${entry}('${fileOf(root)}') })));
      await new Promise(setImmediate);`,
  );
  const probe = main(`${loads.join('\n')} return log;`);
  return { ...Object.fromEntries(files), 'main.mjs': probe };
}

/**
 * No specification says what a loader keeps of a graph that failed to link, that `require` refused
 * or whose CommonJS threw, nor what `require` says of one that threw after an await. Node's lines
 * disagree, forget the error or fail an assertion of their own. So a run is compared up to the
 * first such failure, and with it.
 */
function specifiedPart(log: unknown[], { modules }: Graph, forgetsLateErrors: boolean) {
  const requiresEsm = modules.some(
    ({ isCommonJs, edges }) => isCommonJs && edges.some(({ to }) => !modules[to].isCommonJs),
  );
  const isUnsure = requiresEsm || (forgetsLateErrors && modules.some(({ awaits }) => awaits > 0));
  const failure = isUnsure ? /SyntaxError|ASYNC|thrown/ : /SyntaxError|ASYNC|thrown by .*cjs/;
  const index = log.findIndex((entry) => failure.test(JSON.stringify(entry)));
  return index < 0 ? log : log.slice(0, index + 1);
}

/** The language has a member of a cycle fail with the cycle's root. Node 26.15 lets it succeed. */
const LATE_ERROR: Case = {
  'root.mjs': "import './member.mjs'; await 0; throw new RangeError();",
  'member.mjs': "import './root.mjs';",
  'main.mjs': main(`
    await attempt(() => import('./root.mjs'));
    return attempt(() => import('./member.mjs'));`),
};

describe('a cycle whose root throws after an await', () => {
  it('fails for each of its members', async () => {
    expect(await new Batch([LATE_ERROR]).inSandbox(0)).to.deep.equal({ error: 'RangeError' });
  });
});

describe('a random graph of modules', () => {
  let forgetsLateErrors: boolean;
  before(() => {
    forgetsLateErrors = !new Batch([LATE_ERROR]).inNode(0).error;
  });

  for (const entry of ['import', 'require'] as const) {
    it(`does under ${entry} what it does in Node`, async () => {
      const graphs = fc.sample(graph.map(withoutRequireCycles), { seed, numRuns, unbiased: true });
      const cases = graphs.map((one) => toCase(one, entry));
      const batch = new Batch(cases);
      for (const [index, files] of cases.entries()) {
        const options = SET_UPS[index % SET_UPS.length];
        const story = `seed ${seed}, graph ${index}:\n${Object.entries(files).flat().join('\n\n')}\n`;
        const [actual, expected] = [await batch.inSandbox(index, options), batch.inNode(index)].map(
          (log) => specifiedPart(log, graphs[index], forgetsLateErrors),
        );
        expect(actual, story).to.deep.equal(expected);
      }
    });
  }
});
