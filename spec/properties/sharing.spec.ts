/** On random graphs, sharing changes nothing that a module sees, and copies only what it must. */
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import fc from 'fast-check';
import { inject, mock } from 'glovebox';
import { project } from '../support/project.js';

/** Set these to search further than the usual run does. */
const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 60);

const SIZE = 8;
const GLOBALS = ['alpha', 'beta'];
const index = fc.integer({ min: 0, max: SIZE - 1 });

const graphs = fc.record({
  isEsm: fc.boolean(),
  modules: fc.array(
    fc.record({
      asks: fc.uniqueArray(index, { maxLength: 3 }),
      reads: fc.option(fc.constantFrom(...GLOBALS), { freq: 2 }),
      decoy: index,
    }),
    { minLength: SIZE, maxLength: SIZE },
  ),
  mocks: fc.uniqueArray(
    fc.record({ of: fc.integer({ min: 1, max: SIZE - 1 }), isDirect: fc.boolean() }),
    { maxLength: 2, selector: ({ of }) => of },
  ),
  injected: fc.subarray(GLOBALS, { maxLength: 1 }),
});

function sourceOf({ asks, reads, decoy }, own: number, isEsm: boolean) {
  const asked = asks.map((to) =>
    isEsm ? `import * as m${to} from './m${to}.js';` : `const m${to} = require('./m${to}.js');`,
  );
  const seen = reads ? `typeof ${reads}` : "'nothing'";
  const look = `() => ({ id: ${own}, token, seen: ${seen}, deps: [${asks.map((to) => `m${to}`)}] })`;
  return `${asked.join('\n')}
    // require('./m${decoy}.js'), alpha
    const token = { beta: "import('./m${decoy}.js')" };
    process.runs.push(${own});
    ${isEsm ? 'export const look' : 'exports.look'} = ${look};`;
}

/** What each module that `root` leads to sees, by its number. */
function viewsFrom(root) {
  const views = new Map();
  const queue = [root];
  for (const module of queue) {
    const { id, token, seen, deps } = module.look();
    if (views.has(id)) continue;
    views.set(id, { token, sees: [seen, ...deps.map((dep) => dep.fake ?? dep.look().id)] });
    queue.push(...deps.filter((dep) => !dep.fake));
  }
  return views;
}

/** The rule, stated apart from the implementation. */
function reachedIn({ modules, mocks, injected }) {
  const isMocked = (to) => mocks.some(({ of, isDirect }) => of === to && !isDirect);
  const reached = new Set([0]);
  for (let pass = 0; pass < SIZE; pass++) {
    modules.forEach(({ asks, reads }, own) => {
      if (injected.includes(reads) || asks.some((to) => isMocked(to) || reached.has(to)))
        reached.add(own);
    });
  }
  return reached;
}

describe('sharing, on random graphs with random mocks and globals', () => {
  afterEach(() => delete (process as any).runs);

  it("shows each module the same mocks, runs no mocked file, and leaves the rest the test's own", async function () {
    this.timeout(60_000 + 200 * numRuns);
    const property = fc.asyncProperty(graphs, async (graph) => {
      const { isEsm, modules, mocks, injected } = graph;
      const folder = project({
        'package.json': { type: isEsm ? 'module' : 'commonjs' },
        ...Object.fromEntries(
          modules.map((module, own) => [`m${own}.js`, sourceOf(module, own, isEsm)]),
        ),
      });
      const requires = Object.fromEntries(
        mocks.map(({ of, isDirect }) => {
          const fake = { fake: `mock ${of}` };
          return [`./m${of}.js`, isDirect ? mock.direct(fake) : fake];
        }),
      );
      const globals = Object.fromEntries(injected.map((name) => [name, 1]));
      const load = async (share: boolean) => {
        const runs: number[] = ((process as any).runs = []);
        const views = viewsFrom(
          await inject(folder.path('m0.js'), requires, { globals, share, strict: false }),
        );
        return { views, runs, sees: [...views].map(([id, { sees }]) => [id, sees]) };
      };

      const [copied, first, second] = [await load(false), await load(true), await load(true)];
      expect(first.sees).to.deep.equal(copied.sees);
      expect(second.sees).to.deep.equal(copied.sees);
      expect(first.runs).to.deep.equal(copied.runs);
      for (const { of, isDirect } of mocks) if (!isDirect) expect(first.runs).not.to.include(of);

      const reached = reachedIn(graph);
      expect(second.runs).to.have.members(first.runs.filter((id) => reached.has(id)));
      for (const [id, { token }] of second.views) {
        if (reached.has(id)) continue;
        const own = await import(pathToFileURL(folder.path(`m${id}.js`)).href);
        expect(own.look().token).to.equal(token);
      }
    });
    await fc.assert(property, { seed, numRuns });
  });
});

const VARIABLES = ['GLOVEBOX_A', 'GLOVEBOX_B', 'GLOVEBOX_C'];
const variable = fc.constantFrom(...VARIABLES);

/** In each form, `NAME` stands for a variable. */
const READS = [
  'process.env.NAME',
  "process.env[String('NAME')]",
  '(() => { const root = globalThis; return root.process.env.NAME; })()',
  '(() => { const { env } = process; return env.NAME; })()',
  '(() => { const root = global; return root.alpha; })()',
  'typeof alpha',
];
const WRITES = [
  'process.env.NAME = VALUE;',
  'delete process.env.NAME;',
  'Object.assign(process.env, { NAME: VALUE });',
  '{ const own = process.env; own[String("NAME")] = VALUE; }',
];

const injection = fc.record({
  env: fc.dictionary(variable, fc.constantFrom('host', 'one', 'two', undefined), { maxKeys: 2 }),
  alpha: fc.option(fc.constantFrom('one', 'two'), { nil: undefined }),
  mocked: fc.uniqueArray(fc.integer({ min: 1, max: SIZE - 1 }), { maxLength: 2 }),
  timeout: fc.constantFrom(undefined, 60_000),
});

const programs = fc.record({
  isEsm: fc.boolean(),
  modules: fc.array(
    fc.record({
      asks: fc.uniqueArray(fc.record({ to: index, byAlias: fc.nat({ max: 3 }).map((n) => !n) }), {
        maxLength: 3,
        selector: ({ to }) => to,
      }),
      isTypeScript: fc.nat({ max: 3 }).map((n) => !n),
      read: fc.option(fc.tuple(fc.constantFrom(...READS), variable), { freq: 3 }),
      write: fc.oneof(
        { weight: 5, arbitrary: fc.constant(null) },
        fc.tuple(fc.constantFrom(...WRITES), variable),
      ),
    }),
    { minLength: SIZE, maxLength: SIZE },
  ),
  loads: fc.tuple(injection, injection),
});

/** The module under test makes `@/` an alias of its folder, so such requests do not resolve before. */
const INSTALLS_ALIAS = `const Module = require('module'), { _resolveFilename } = Module;
  Module._resolveFilename = (id, ...rest) => _resolveFilename(id.replace('@/', __dirname + '/'), ...rest);`;

function filesOf({ isEsm, modules }) {
  const nameOf = (own: number) => `m${own}.${own > 0 && modules[own].isTypeScript ? 'ts' : 'js'}`;
  const sources = modules.map(({ asks, read, write, isTypeScript }, own) => {
    const asked = asks.map(({ to, byAlias }) =>
      isEsm
        ? `import * as m${to} from './${nameOf(to)}';`
        : `const m${to} = require('${byAlias ? '@' : '.'}/${nameOf(to)}');`,
    );
    const fill = (form) => form?.[0].replaceAll('NAME', form[1]).replace('VALUE', `'by ${own}'`);
    const type = own > 0 && isTypeScript ? ': unknown' : '';
    const deps = asks.map(({ to }) => `m${to}`);
    const text = `${own === 0 && !isEsm ? INSTALLS_ALIAS : ''} ${asked.join('\n')}
      const read = () => ${fill(read) ?? 'null'}, early${type} = read();
      ${fill(write) ?? ''}
      ${isEsm ? 'export const look' : 'exports.look'} = () => ({ id: ${own}, seen: [early, read()], deps: [${deps}] });`;
    return [nameOf(own), text];
  });
  const manifest = { type: isEsm ? 'module' : 'commonjs' };
  return { nameOf, files: { 'package.json': manifest, ...Object.fromEntries(sources) } };
}

describe('sharing, on random programs that read and write variables, in two loads in a row', () => {
  beforeEach(() => void (process.env.GLOVEBOX_A = 'host'));
  afterEach(() => VARIABLES.forEach((name) => delete process.env[name]));

  it('shows each file the same injections, and leaves the host as it was', async function () {
    this.timeout(60_000 + 200 * numRuns);
    const hostState = () => [{ ...process.env }, Object.keys(globalThis), Module._resolveFilename];
    const property = fc.asyncProperty(programs, async (program) => {
      const { nameOf, files } = filesOf(program);
      const folder = project(files);
      const load = async ({ env, alpha, mocked, timeout }, share: boolean) => {
        const requires = Object.fromEntries(
          mocked.map((of) => [`./${nameOf(of)}`, { fake: `mock ${of}` }]),
        );
        const options = {
          process: { env },
          globals: alpha && { alpha },
          timeout,
          share,
          strict: false,
        };
        const views = viewsFrom(await inject(folder.path('m0.js'), requires, options));
        return [...views].map(([id, { sees }]) => [id, sees]);
      };

      const before = hostState();
      for (const injected of program.loads) {
        expect(await load(injected, true)).to.deep.equal(await load(injected, false));
        expect(hostState()).to.deep.equal(before);
      }
      // What the host has kept of those loads shows no injection and no write.
      for (const id of Object.keys(require.cache).filter((id) => id.startsWith(folder.path('m')))) {
        expect([undefined, null, 'host', 'undefined']).to.include.members(require(id).look().seen);
      }
    });
    await fc.assert(property, { seed, numRuns });
  });
});
