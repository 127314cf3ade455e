/** Each case changes a runner's internals from inside a test, as its next version might. */
import { expect } from 'chai';
import { project } from '../support/project.js';
import { runWith, testFile, type Runner } from './providers.js';
import { SUBJECTS } from './subjects.js';

const LOAD = "call(await injected('./src/a.cjs'), 0);";

function warningsOf(runner: Runner, provider: 'istanbul' | 'v8', body: string, more = {}) {
  const files = { 'src/a.cjs': SUBJECTS.js, 'a.test.js': testFile(runner, body), ...more };
  const flags = 'environment.js' in more ? ['--env=./environment.js'] : [];
  const { output } = runWith(runner, files, { provider, setUp: true, flags });
  return (output.match(/ERR_GLOVEBOX_COVERAGE.*/g) ?? []).join('\n');
}

/** A Jest environment that gives the test the class of Jest's runtime. */
const ENVIRONMENT = {
  'environment.js': `
    module.exports = class extends require('jest-environment-node').TestEnvironment {
      async setup() {
        await super.setup();
        this.global.Runtime = require('jest-runtime').default;
      }
    };`,
};

const CATCH_RUNTIME = `
  let runtime;
  const { requireModuleOrMock } = Runtime.prototype;
  Runtime.prototype.requireModuleOrMock = function () { runtime = this; };
  require('node:path');
  Runtime.prototype.requireModuleOrMock = requireModuleOrMock;`;

describe('a runner whose internals have changed', function () {
  this.timeout(120_000);

  it("warns if Vitest does not await istanbul's records", () => {
    const body = `${LOAD} delete __VITEST_COVERAGE__.then;`;
    expect(warningsOf('vitest', 'istanbul', body)).to.match(/Vitest did not take their counts/);
  });

  it("warns if Vitest takes V8's counts in another way", () => {
    const body = `
      const { prototype } = (await import('node:inspector/promises')).Session;
      const { post } = prototype;
      ${LOAD}
      prototype.post = post;`;
    expect(warningsOf('vitest', 'v8', body)).to.match(/Vitest did not take their counts/);
  });

  it('warns if Vitest does not tell the length of its wrapper', () => {
    const body = `${LOAD} __vitest_worker__.moduleExecutionInfo = undefined;`;
    expect(warningsOf('vitest', 'v8', body)).to.match(/does not know this version of Vitest/);
  });

  it("warns if the counters in Vitest's code have another form", () => {
    const body = `${LOAD}
      const fetch = async () => ({ code: 'register({ statementMap: {} });' });
      __vitest_worker__.rpc = new Proxy(__vitest_worker__.rpc, {
        get: (rpc, key) => (key === 'fetch' ? fetch : rpc[key]),
      });`;
    expect(warningsOf('vitest', 'istanbul', body)).to.match(/cannot read the runner's counters/);
  });

  for (const [provider, method] of [
    ['istanbul', 'getAllCoverageInfoCopy'],
    ['v8', 'getAllV8CoverageInfoCopy'],
  ] as const) {
    it(`warns if Jest takes the counts in another way: ${provider}`, () => {
      const body = `${LOAD} ${CATCH_RUNTIME} delete runtime.${method};`;
      expect(warningsOf('jest', provider, body, ENVIRONMENT)).to.match(/Jest did not take/);
    });
  }

  it('warns if Jest lacks a method', () => {
    const body = `${CATCH_RUNTIME} runtime.getAllV8CoverageInfoCopy = undefined; ${LOAD}`;
    expect(warningsOf('jest', 'istanbul', body, ENVIRONMENT)).to.match(/this version of Jest/);
  });
});

describe('a tool that takes its counts at the exit', () => {
  function errorsOf(prelude: string, env: Record<string, string>) {
    const test = `${prelude}; require('glovebox').require('./a.cjs');`;
    return project({ 'a.cjs': SUBJECTS.js, 'test.cjs': test }).node(['test.cjs'], env).stderr;
  }

  it("warns if V8's report is not where it was, and only then", () => {
    const env = { NODE_V8_COVERAGE: 'counts' };
    const lose = "require('node:v8').takeCoverage = () => {}";
    expect(
      errorsOf(`require('node:fs').mkdirSync('counts', { recursive: true }); ${lose}`, env),
    ).to.include("did not reach Node's report");
    expect(errorsOf('', env)).to.equal('');
  });

  it('warns if tap does not ask for them', () => {
    expect(errorsOf('', { _TAPJS_PROCESSINFO_COVERAGE_: '1' })).to.include('did not reach tap');
  });
});
