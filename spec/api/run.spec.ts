/** The oracle of `inject.run` is a real child process with the same program, arguments, input and variables. */
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as setTimeoutAsync } from 'node:timers/promises';
import { expect } from 'chai';
import { inject, mock, type RunOptions, type RunResult } from 'glovebox';
import sinon from 'sinon';
import { rejectionOf } from '../support/errors.js';
import { bin, project, type Project } from '../support/project.js';

interface Case extends Pick<RunOptions, 'args' | 'stdin' | 'env'> {
  /** The text of a program, or else `file` names one in the fixture. */
  code?: string;
  /** With `code`, only its extension. */
  file?: string;
  /** What the child runs, where Node cannot run `file` itself. */
  childFile?: string;
  /** Text that both must print to stderr, amid a stack trace that is not compared. */
  error?: string;
}

const esm = (code: string, more?: Case): Case => ({ code, file: '.mjs', ...more });
const failing = (code: string, more?: Case): Case => ({ code, error: 'boom', ...more });

const ON_EXIT = `process.on('exit', (code) => console.log('exit', code, process.exitCode));`;
const THROW = `() => { throw new Error('boom'); }`;
const WAIT = `new Promise((resolve) => setTimeout(resolve, 5))`;
const LINES = 'one\ntwö\r\nthree';

const commandLines = (file: string): Record<string, Case> => ({
  help: { file, args: ['--help'] },
  version: { file, args: ['--version'] },
  'a bad option': { file, args: ['greet', 'Ada', '--nope'] },
  'an async action': { file, args: ['greet', 'Ada', '--loud'] },
});

const CASES: Record<string, Record<string, string | Case>> = {
  commander: commandLines('commander.cjs'),
  yargs: commandLines('yargs.mjs'),
  'the entry point': {
    'CommonJS with a shebang': {
      code: `#!/usr/bin/env node
        console.log(require.main === module, process.argv[1] === __filename, process.argv.slice(2), process.execArgv, process.send);
        console.log(require('./library.cjs'), require('node:util').parseArgs({ strict: false }));
        Promise.resolve().then(() => console.log('promise')); process.nextTick(() => console.log('tick'));`,
      args: ['a b', '', '--c=é'],
    },
    'an ES module with a shebang': esm(`#!/usr/bin/env node
      import { argv } from 'node:process'; import { fileURLToPath } from 'node:url'; import library from './library.cjs';
      console.log(argv[1] === fileURLToPath(import.meta.url), import.meta.main ?? true, library);`),
    TypeScript: { file: 'typed.mts', childFile: 'typed-stripped.mjs', args: ['2', '3'] },
    variables: {
      code: `console.log(process.env.GIVEN, process.env.HOME, { a: 1 }); process.env.LEAKED = 'yes';`,
      env: { GIVEN: 'given', HOME: undefined, FORCE_COLOR: '1', NO_COLOR: undefined },
    },
  },
  'the exit': {
    'an awaited main': esm(
      `async function main() { await ${WAIT}; console.log('done'); return 3; } process.exitCode = await main();`,
    ),
    'an unawaited main': `${ON_EXIT} (async () => { await ${WAIT}; await import('./library.cjs'); console.error('done'); process.exitCode = '4'; })();`,
    'a catch around process.exit(0)': `async function main() { await ${WAIT}; console.log('done'); process.exit(0); }
      main().catch((error) => { console.error(error); process.exit(1); });`,
    'process.exit after an import': `import('./library.cjs').then(() => process.exit(5));`,
    'process.exit with no code': `${ON_EXIT} process.exitCode = 6; process.exit(); console.log('late');`,
    'process.exit with undefined': `process.exitCode = 6; process.exit(undefined);`,
    'codes that are invalid or large': `${ON_EXIT} for (const bad of [() => process.exit('x'), () => (process.exitCode = 1.5)])
      try { bad(); } catch (error) { console.log(error.code); } process.exit(258);`,
    'exit listeners that change the code': `process.on('exit', () => { process.exitCode = 8; process.nextTick(console.log, 'late'); queueMicrotask(() => console.log('soon')); }); ${ON_EXIT}`,
    'an exit listener that exits': `process.on('exit', () => process.exit(9)); ${ON_EXIT} process.exit(2);`,
    'an exit listener that throws': failing(`process.on('exit', ${THROW});`),
    'a wrapper of process.emit': `const { emit } = process; process.emit = function (name, ...args) { console.log(name); return emit.call(this, name, ...args); };`,
    'beforeExit listeners': `${ON_EXIT} let turns = 0; process.on('beforeExit', async (code) => {
      console.log('before', code); await null; await null;
      if (++turns === 1) setImmediate(() => {}); else if (turns === 2) require('node:fs').stat('.', () => {}); });`,
    'a running interval': `let turns = 0; setInterval(() => { console.log(++turns); if (turns === 3) process.exit(2); }, 1);`,
    'timers that are not referenced': `setTimeout(console.log, 1e6, 'late').unref(); setInterval(() => {}, 1).unref();`,
    'an unsettled top-level await': esm(`console.log('waits'); await import('./unsettled.mjs');`, {
      error: '',
    }),
    'a promise that never settles': `new Promise(() => {}).then(() => console.log('late'));`,
  },
  'standard input': {
    'for await': esm(
      `let size = 0; for await (const chunk of process.stdin) size += chunk.length; console.log(size);`,
      { stdin: new Uint8Array(200_000) },
    ),
    readline: esm(
      `import { createInterface } from 'node:readline';
      for await (const line of createInterface({ input: process.stdin })) console.log([line]);`,
      { stdin: LINES },
    ),
    'a question': esm(
      `import { createInterface } from 'node:readline/promises';
      const lines = createInterface(process.stdin, process.stdout); console.log(await lines.question('Name? ')); lines.close();`,
      { stdin: 'Ada\n' },
    ),
    descriptors: esm(
      `import fs, { readFileSync } from 'node:fs'; import { isatty } from 'node:tty';
      const bytes = Buffer.alloc(4, '.'); console.log(fs.readSync(0, bytes, { offset: 1, length: 2 }), isatty(1), process.stdin.isTTY);
      fs.writeSync(1, bytes, 1); fs.writeSync(2, '6869', null, 'hex'); fs.writeFileSync(1, readFileSync(0, 'utf8'));
      fs.write(1, 'end', (error, count) => console.log(error, count));`,
      { stdin: LINES },
    ),
    'a stream on the descriptor': {
      code: `require('node:fs').createReadStream('', { fd: 0 }).pipe(process.stdout);`,
      stdin: LINES,
    },
    'data events': {
      code: `let text = ''; process.stdin.setEncoding('utf8').on('data', (chunk) => (text += chunk)).on('end', () => console.log([text]));`,
      stdin: LINES,
    },
    'none given': `process.stdin.on('data', console.log).on('end', () => console.log('end'));`,
  },
  errors: {
    'at load': failing(
      `${ON_EXIT} process.nextTick(console.log, 'late'); setTimeout(console.log, 0, 'late'); (${THROW})();`,
    ),
    'at the load of an ES module': failing(`${ON_EXIT} await null; (${THROW})();`, {
      file: '.mjs',
    }),
    'a syntax error': failing(`console.log(;`, { error: 'SyntaxError' }),
    'a missing module': failing(`require('./boom');`),
    'in a timer': failing(`${ON_EXIT} setTimeout(${THROW}); setTimeout(console.log, 0, 'late');`),
    'in an fs callback': failing(`require('node:fs').readFile(__filename, ${THROW});`),
    'in a microtask': failing(
      `queueMicrotask(${THROW}); queueMicrotask(() => console.log('late'));`,
    ),
    'in a listener of standard input': failing(
      `process.on('unhandledRejection', () => {}); process.stdin.on('data', ${THROW});`,
      { stdin: 'x' },
    ),
    'an unhandled rejection': failing(
      `${ON_EXIT} (async () => { await ${WAIT}; (${THROW})(); })();`,
    ),
    "in a listener of a server's connection": failing(`const net = require('node:net');
      const server = net.createServer((socket) => socket.on('data', ${THROW}));
      server.listen(0, '127.0.0.1', () => net.connect(server.address().port, '127.0.0.1').write('a'));`),
    "at a worker's exit": failing(
      `new (require('node:worker_threads').Worker)('', { eval: true }).on('exit', ${THROW});`,
    ),
    'a rejected import': failing(`import('./boom.mjs');`),
    "the program's own handlers": `
      for (const name of ['uncaughtExceptionMonitor', 'uncaughtException'])
        process.on(name, (error, origin) => console.log(name, error.code ?? error.message, origin));
      const steps = [() => queueMicrotask(${THROW}), () => Promise.reject('text'), () => setTimeout(async () => (${THROW})()), () => {
        process.on('unhandledRejection', (reason, promise) => { console.log(reason); setImmediate(() => promise.catch(() => {})); });
        process.on('rejectionHandled', () => console.log('handled')); Promise.reject(1); }];
      process.on('beforeExit', () => steps.length > 0 && setImmediate(steps.shift())); (${THROW})();`,
    'a handler that throws': failing(
      `${ON_EXIT} process.on('uncaughtException', ${THROW}); throw 1;`,
    ),
    'a handler that exits': `process.on('unhandledRejection', () => process.exit(3)); Promise.reject(1);`,
    warnings: `process.on('warning', ({ name }) => console.log(name));
      process.emitWarning('one', { code: 'A', detail: 'more' }); require('node:util').deprecate(() => {}, 'two')();`,
  },
  'pending work': {
    ...Object.fromEntries(
      ['files', 'zlib', 'crypto', 'children', 'inherit', 'server', 'threads'].map((name) => [
        name,
        { file: 'work.cjs', args: [name], stdin: LINES },
      ]),
    ),
  },
};

/** Of a stack trace, only the place differs. A warning has the id of the process. */
function comparable({ exitCode, stdout, stderr }: RunResult, error?: string) {
  const errors =
    error === undefined ? stderr.replace(/\(node:\d+\)/g, '(node)') : stderr.includes(error);
  return { exitCode, stdout, stderr: errors };
}

function spawned(args: string[], { stdin, env }: Case = {}, cwd?: string): Promise<RunResult> {
  return new Promise((resolve) => {
    const options = { cwd, env: { ...process.env, ...env } as NodeJS.ProcessEnv };
    const child = execFile(process.execPath, args, options, (_error, stdout, stderr) =>
      resolve({ exitCode: child.exitCode!, stdout, stderr }),
    );
    child.stdin!.on('error', () => {}).end(stdin);
  });
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

const hostState = () => ({
  members: ['emit', 'exit'].map((key) => Object.getOwnPropertyDescriptor(process, key)),
  listeners: process.eventNames().map((name) => [name, process.listenerCount(name)]),
  exitCode: process.exitCode,
  env: { ...process.env },
  argv: [...process.argv],
  cwd: process.cwd(),
});

describe('inject.run', () => {
  let folder: Project;
  let hostBefore: ReturnType<typeof hostState>;
  let count = 0;

  function written(code: string, extension = '.cjs'): string {
    const name = `program-${count++}${extension}`;
    return folder.write({ [name]: code }).path(name);
  }

  before(() => void (folder = project('run/programs')));
  beforeEach(() => void (hostBefore = hostState()));
  afterEach(() => {
    sinon.restore();
    expect(hostState(), 'the host after a run').to.deep.equal(hostBefore);
  });

  for (const [group, cases] of Object.entries(CASES)) {
    describe(`gives what a child process does: ${group}`, () => {
      for (const [title, given] of Object.entries(cases)) {
        it(title, async () => {
          const { code, file, childFile, error, ...options }: Case =
            typeof given === 'string' ? { code: given } : given;
          const program = code === undefined ? folder.path(file) : written(code, file);
          const [expected, actual] = await Promise.all([
            spawned(
              [childFile ? folder.path(childFile) : program, ...(options.args ?? [])],
              options,
            ),
            inject.run(program, {}, options),
          ]);
          expect(comparable(actual, error), actual.stderr).to.deep.equal(
            comparable(expected, error),
          );
          if (error !== undefined) expect(expected.stderr).to.include(error);
          else expect(expected.stderr).not.to.match(/^ +at /m);
        });
      }
    });
  }

  describe('with the test', () => {
    it('gives mocks to the program and to what it loads', async () => {
      const program = written(
        `import library from './library.cjs'; import { hostname } from 'node:os'; console.log(library, hostname());`,
        '.mjs',
      );
      const mocks = {
        './library.cjs': mock.factory(async () => ({ default: 'fake' })),
        'node:os': { hostname: () => 'box' },
      };
      expect(await inject.run(program, mocks)).to.deep.equal({
        exitCode: 0,
        stdout: 'fake box\n',
        stderr: '',
      });
      const nested = await inject.run(
        written(`require('./commander.cjs');`),
        { 'node:fs/promises': { stat: () => Promise.reject(new Error('boom')) } },
        { args: ['greet', 'Ada'] },
      );
      expect(nested.exitCode).to.equal(99);
    });

    it('keeps two runs at once apart', async () => {
      const program =
        written(`const { NAME } = process.env; process.chdir(__dirname); process.on('exit', () => console.log(NAME));
        if (NAME === 'a') setTimeout(${THROW}); else process.on('uncaughtException', console.log), process.stdin.pipe(process.stderr);`);
      const [a, b] = await Promise.all(
        ['a', 'b'].map((NAME) => inject.run(program, {}, { env: { NAME }, stdin: NAME })),
      );
      expect(comparable(a!, 'boom')).to.deep.equal({ exitCode: 1, stdout: 'a\n', stderr: true });
      expect(b).to.deep.equal({ exitCode: 0, stdout: 'b\n', stderr: 'b' });
    });

    it('waits for a request over a connection that is open already', async () => {
      const server = http.createServer(
        (_request, response) => void setTimeout(() => response.end('answer'), 20),
      );
      await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
      const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
      try {
        for (const code of [
          `fetch('${url}').then((response) => response.text()).then((text) => process.stdout.write(text));`,
          `require('node:http').get('${url}', (response) => response.pipe(process.stdout));`,
        ]) {
          const program = written(code);
          for (const turn of [1, 2, 3])
            expect((await inject.run(program)).stdout, `${turn}: ${code}`).to.equal('answer');
        }
      } finally {
        server.close().closeAllConnections();
      }
    });

    it('waits for the timers of a fake clock', async () => {
      const realSetTimeout = setTimeout;
      const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
      const globals = { advance: () => void realSetTimeout(() => clock.tick(1e6), 30).unref() };
      const program = written(`setTimeout(console.log, 1e6, 'rang'); advance();`);
      expect((await inject.run(program, {}, { globals })).stdout).to.equal('rang\n');
    });

    for (const options of [
      { realm: 'plain' },
      { realm: 'bridged' },
      { realm: 'isolated' },
      { permissions: { process: '*', globals: '*' } },
    ] as RunOptions[]) {
      it(`works with ${JSON.stringify(options)}`, async () => {
        const program = written(
          `${ON_EXIT} console.log(process.argv[2]); queueMicrotask(${THROW});`,
        );
        const result = await inject.run(program, {}, { ...options, args: ['a'] });
        expect(comparable(result, 'boom')).to.deep.equal({
          exitCode: 1,
          stdout: 'a\nexit 1 1\n',
          stderr: true,
        });
      });
    }
  });

  describe('leaves the host alone', () => {
    it('when a program goes on after its exit', async () => {
      const program = written(`const fs = require('node:fs'); const name = __filename + '.late';
        (async () => { for (;;) await fs.promises.stat('.'); })();
        fs.stat('.', () => fs.writeFile(name, '', ${THROW})); fs.stat('.', ${THROW});
        process.chdir(__dirname); try { process.exit(2); } finally { fs.writeFileSync(name, ''); }`);
      expect(await inject.run(program)).to.deep.equal({ exitCode: 2, stdout: '', stderr: '' });
      expect(fs.existsSync(`${program}.late`)).to.equal(false);
    });

    it('when a program exits with a server and a connection open', async () => {
      const program = written(`const net = require('node:net');
        const server = net.createServer(() => { console.log(server.address().port); process.exit(); });
        server.listen(Number(process.argv[2]), '127.0.0.1', () => net.connect(server.address().port, '127.0.0.1'));`);
      const first = await inject.run(program, {}, { args: ['0'] });
      expect(await inject.run(program, {}, { args: [first.stdout] })).to.deep.equal(first);
    });

    it('when what a program has started ends later', async () => {
      const program = written(`AbortSignal.timeout(30).onabort = ${THROW};
        const child = require('node:child_process').spawn(process.execPath, ['-e', ''], { stdio: 'inherit' });
        child.on('exit', ${THROW}); console.log(child.pid); process.exit();`);
      const pid = Number((await inject.run(program)).stdout);
      do await setTimeoutAsync(30);
      while (isRunning(pid));
    });

    it('when a program signals itself, and gives the code that a shell would', async () => {
      const program = written(`setInterval(() => {}, 1e6);
        process.once('SIGTERM', (name) => { console.log(name); process.kill(process.pid, 'SIGINT'); }); process.kill(process.pid);`);
      expect(await inject.run(program)).to.deep.equal({
        exitCode: 130,
        stdout: 'SIGTERM\n',
        stderr: '',
      });
    });

    it("when an external module calls the host's process.exit", async () => {
      const library = written(`module.exports = () => process.exit(4);`);
      const program = written(`require(${JSON.stringify(library)})();`);
      expect((await inject.run(program, {}, { external: [library] })).exitCode).to.equal(4);
    });
  });

  describe('rejects', () => {
    const BAD: [options: object, message: string][] = [
      [{ args: 'a b' }, 'an array of strings'],
      [{ args: [1] }, 'an array of strings'],
      [{ stdin: 1 }, 'a string or bytes'],
      [{ env: 'A=1' }, '"env"'],
      [{ arg: [] }, 'args'],
      [{ share: true }, 'does not take the option "share"'],
      [{ process: { argv: [] } }, 'Use the option "args"'],
      [{ process: { exit() {} } }, 'Read "exitCode"'],
    ];
    it('bad options', async () => {
      for (const [options, message] of BAD) {
        const error = await rejectionOf(inject.run(folder.path('library.cjs'), {}, options));
        expect(error).to.include({ code: 'ERR_GLOVEBOX_OPTION' });
        expect(error.message).to.include(message);
      }
    });

    it('an id that does not resolve', async () => {
      expect((await rejectionOf(inject.run('./absent.js'))).message).to.match(
        /Cannot find module .*absent\.js/,
      );
    });

    it('a mistake in a mock, which must not pass for a failure of the program', async () => {
      const program = written(`import { absent } from 'node:os'; absent();`, '.mjs');
      const unused = await rejectionOf(inject.run(folder.path('library.cjs'), { 'node:dns': {} }));
      expect(unused.message).to.include("'node:dns'");
      expect((await rejectionOf(inject.run(program, { 'node:os': {} }))).message).to.include(
        'absent',
      );
    });

    it('a program that runs past the timeout', async () => {
      const error = await rejectionOf(inject.run(written(`for (;;);`), {}, { timeout: 20 }));
      expect(error.code).to.equal('ERR_SCRIPT_EXECUTION_TIMEOUT');
    });

    it("a call that would reach the test's own descriptor", async () => {
      const program = written(`try { require('node:fs').writevSync(1, []); } catch {}`);
      expect((await rejectionOf(inject.run(program))).message).to.include('writevSync');
    });
  });

  describe('hides the output and the errors from', () => {
    const jest = () => JSON.stringify({ transform: {}, cacheDirectory: folder.path('.cache') });
    const RUNNERS: [string, () => string[], RegExp][] = [
      ['mocha', () => [bin('mocha'), 'globals.test.js'], /1 passing/],
      ['node:test', () => ['--test-reporter=tap', 'node.mjs'], /# pass 1/],
      ['Vitest', () => [bin('vitest'), 'run', '--globals', 'globals.test.js'], /Tests +1 passed/],
      ['Jest', () => [bin('jest'), '--config', jest(), 'globals.test.js'], /Tests: +1 passed/],
    ];
    for (const [name, args, passed] of RUNNERS) {
      it(name, async () => {
        const { exitCode, stdout, stderr } = await spawned(
          args(),
          { env: { NO_COLOR: '1' } },
          project('run/runners').root,
        );
        expect(stdout + stderr)
          .to.match(passed)
          .and.not.to.include('hidden');
        expect(exitCode, stdout + stderr).to.equal(0);
      });
    }
  });
});

describe('the variables of inject.run', () => {
  it('give the home and temporary folders, as in a child process', async () => {
    const folder = project({
      'cli.js': "const os = require('os'); console.log(os.homedir(), os.tmpdir());",
    });
    const [home, temporary] = [folder.path('home'), folder.path('temporary')];
    const env = { HOME: home, USERPROFILE: home, TMPDIR: `${temporary}/`, TEMP: temporary };
    const { stdout } = await inject.run(folder.path('cli.js'), {}, { env });
    expect(stdout)
      .to.equal(folder.run(['cli.js'], env))
      .and.include(home);
  });

  it('warn that TZ does not set the time zone', () => {
    const folder = project({
      'cli.js': '',
      'test.js':
        "require('glovebox').inject.run('./cli.js', {}, { env: { TZ: 'Pacific/Chatham' } });",
    });
    expect(folder.node(['test.js']).stderr).to.include('inject.scope({ env: { TZ } })');
  });
});
