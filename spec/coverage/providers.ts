/** Projects in which jest or vitest loads one program in several ways, and their reports. */
import fs from 'node:fs';
import { bin, fixtureFiles, project, type Project } from '../support/project.js';
import { recordsIn, SUBJECTS } from './subjects.js';

export type Runner = 'jest' | 'vitest';

export const PROGRAMS = {
  cjs: SUBJECTS.js,
  js: SUBJECTS.mjs,
  ts: fixtureFiles('coverage/subjects')['varied.ts'],
};

/** The two loads of each way. The test calls `called(0)` on the first and `called(2)` on the second. */
export const LOADS = {
  plain: ['plain', 'plain'],
  injected: ['injected', 'injected'],
  realms: ['bridged', 'isolated'],
  internals: ['internals', 'injected'],
  before: ['injected', 'plain'],
  after: ['plain', 'injected'],
};

/** A test file, whose `body` has a function for each kind of load. Each resets the runner's modules. */
export const testFile = (runner: Runner, body: string) => `
  const reset = () => ${runner === 'jest' ? 'jest' : 'vi'}.resetModules();
  const get = ${runner === 'jest' ? 'async (id) => require(id)' : '(id) => import(id)'};
  const inject = async (...args) => (reset(), (await get('glovebox')).inject(...args));
  const plain = (id) => (reset(), get(id));
  const injected = (id) => inject(id);
  const bridged = (id) => inject(id, {}, { realm: 'bridged', locals: { a: 1 } });
  const isolated = (id) => inject(id, {}, { realm: 'isolated' });
  const internals = (id) => inject(id, {}, { internals: true });
  const call = (module, n) => (module.called ?? module.default.called)(n);
  test('loads', async () => { ${body} }, 60_000);`;

/** `src/<way>.<ext>` for each way, and `src/apart.<ext>`, whose two loads are in two test files. */
export function comparison() {
  const files = {};
  const bodies = ['', ''];
  for (const [ext, text] of Object.entries(PROGRAMS)) {
    for (const [way, loads] of Object.entries({ ...LOADS, apart: ['injected', 'plain'] })) {
      files[`src/${way}.${ext}`] = text;
      loads.forEach((load, turn) => {
        bodies[way === 'apart' ? turn : 0] +=
          `call(await ${load}('./src/${way}.${ext}'), ${turn * 2});\n`;
      });
    }
  }
  return { files, bodies };
}

interface Options {
  provider?: 'istanbul' | 'v8';
  setUp?: boolean;
  flags?: string[];
}

/** Runs the tests, with coverage if there is a provider. `src/excluded.js` is not to be counted. */
export function runWith(runner: Runner, files: object, options: Options) {
  const folder = project({ 'babel.config.json': BABEL, ...files });
  const args = (runner === 'jest' ? jestArguments : vitestArguments)(folder, options);
  const { status, stdout, stderr } = folder.node([...args, ...(options.flags ?? [])], {
    NO_COLOR: '1',
  });
  if (status !== 0) throw new Error(stdout + stderr);
  const hasReport = fs.existsSync(folder.path('coverage'));
  return { report: hasReport ? recordsIn(folder) : {}, output: stdout + stderr };
}

const BABEL = {
  presets: [require.resolve('@babel/preset-typescript')],
  plugins: [require.resolve('@babel/plugin-transform-modules-commonjs')],
};

function jestArguments(folder: Project, { provider, setUp }: Options) {
  const config = {
    // In a checkout, the build is not in node_modules.
    transformIgnorePatterns: ['/node_modules/', '/dist/'],
    coveragePathIgnorePatterns: ['/node_modules/', '/dist/', 'excluded'],
    cacheDirectory: folder.path('.cache'),
    setupFiles: setUp ? ['glovebox/coverage'] : [],
    collectCoverage: provider !== undefined,
    coverageProvider: provider === 'v8' ? 'v8' : 'babel',
    coverageReporters: ['json'],
  };
  return [bin('jest'), '--runInBand', '--config', JSON.stringify(config)];
}

function vitestArguments(folder: Project, { provider, setUp }: Options) {
  const test = {
    globals: true,
    server: { deps: { external: ['/dist/'] } },
    setupFiles: setUp ? ['glovebox/coverage'] : [],
    coverage: { enabled: !!provider, provider, reporter: ['json'], exclude: ['**/excluded.js'] },
  };
  const config = JSON.stringify({ test, cacheDir: folder.path('.cache') });
  folder.write({ 'vitest.config.mjs': `export default ${config};` });
  return [bin('vitest'), 'run'];
}
