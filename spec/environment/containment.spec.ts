import fs from 'node:fs';
import { expect } from 'chai';
import sinon from 'sinon';
import SandboxedModule, { Sandbox } from 'glovebox';
import { thrownBy } from '../support/errors.js';
import { project, REALMS } from '../support/project.js';

const host = process as NodeJS.EventEmitter;

for (const realm of REALMS) {
  describe(`contain (${realm})`, () => {
    let sandbox: Sandbox;
    beforeEach(() => (sandbox = new Sandbox({ realm })));
    afterEach(() => sandbox.dispose());

    it('keeps patches to builtins inside, where every route sees them', async () => {
      const originals = () => [
        fs.readFileSync,
        fs.promises.readFile,
        fs.statSync,
        console.log,
        process.cwd,
      ];
      const before = originals();
      sandbox.evaluate(`const fs = require('fs');
        fs.readFileSync = fs.promises.readFile = console.log = process.cwd = () => 'patched';
        delete fs.statSync`);
      const seen = await sandbox.evaluateAsync(`[
        require('node:fs').readFileSync(), require('fs/promises').readFile(),
        (await import('fs')).default.readFileSync(), process.getBuiltinModule('fs').readFileSync(),
        require('console').log(), require('process').cwd(), 'statSync' in fs].join()`);
      expect(seen).to.equal(`${'patched,'.repeat(6)}false`);
      expect(originals()).to.deep.equal(before);
      expect(new Sandbox({ realm }).evaluate('require("fs").readFileSync')).to.equal(
        fs.readFileSync,
      );
    });

    it("shows the host's stubs where it has no patch of its own", () => {
      const read = sandbox.evaluate(
        'const fs = require("fs"); () => fs.existsSync("/absent") + console.count()',
      );
      sinon.stub(fs, 'existsSync').returns('stub ' as any);
      sinon.stub(console, 'count').returns('spy' as any);
      expect(read()).to.equal('stub spy');
    });

    it('lets builtins act as they do in Node', () => {
      const probe = () => {
        const [Emitter, assert, path, util] = ['events', 'assert', 'path', 'util'].map(require);
        class Sub extends Emitter {}
        const heard: string[] = [];
        new Sub().once('a', () => heard.push('a')).emit('a');
        assert(true);
        return JSON.stringify([
          heard,
          new Sub() instanceof Emitter,
          Emitter.EventEmitter === Emitter,
          assert.strict === require('assert/strict'),
          path.posix === require('path/posix'),
          Object.keys(require('os')),
          Object.keys(require('child_process')),
          require('child_process').exec === require('child_process').exec,
          Object.prototype.toString.call(process),
          process instanceof Emitter,
          [setTimeout.name, clearImmediate.name],
          util.promisify(setTimeout) === require('timers/promises').setTimeout,
        ]);
      };
      expect(sandbox.call(probe)).to.equal(probe());
    });

    it('keeps process.env and process.exitCode inside', () => {
      const { exitCode, env } = process;
      const before = { ...env };
      const code = `process.env.BOXED = 1; delete process.env.PATH; process.exitCode = 3;
        [typeof process.env.BOXED, 'PATH' in process.env, Object.keys(process.env).includes('BOXED')].join()`;
      expect(sandbox.evaluate(code)).to.equal('string,false,true');
      const file = project({ '.env': 'FROM_FILE=yes\nBOXED=2' }).path('.env');
      sandbox.evaluate('process.loadEnvFile(file)', { locals: { file } });
      expect(sandbox.globals.process.env).to.include({ FROM_FILE: 'yes', BOXED: '1' });
      expect(sandbox.globals.process.exitCode).to.equal(3);
      expect([process.exitCode, { ...process.env }]).to.deep.equal([exitCode, before]);
    });

    it('hands its process.env to child processes and threads', async () => {
      const { env } = process;
      const seen = await sandbox.call(async () => {
        const { execFile, execFileSync } = require('child_process');
        const { Worker } = require('worker_threads');
        const command = [process.execPath, ['-p', 'process.env.BOXED']];
        process.env.BOXED = 'inherited';
        const source = 'require("worker_threads").parentPort.postMessage(process.env.BOXED)';
        return [
          execFileSync(...command),
          (await require('util').promisify(execFile)(...command)).stdout,
          await require('events').once(new Worker(source, { eval: true }), 'message'),
          execFileSync(...command, { env: { BOXED: 'given' } }),
        ].map((output) => String(output).trim());
      });
      expect(seen).to.deep.equal(['inherited', 'inherited', 'inherited', 'given']);
      expect(process.env).to.equal(env).and.not.have.property('BOXED');
    });

    it("lets process listeners hear the host's events until dispose()", () => {
      const [always, once] = [sinon.spy(), sinon.spy()];
      sandbox.evaluate('process.on("boxed", always).once("boxed", once)', {
        locals: { always, once },
      });
      const inside = sandbox.globals.process;
      host.emit('boxed', 1);
      inside.emit('boxed', 2);
      sandbox.dispose();
      inside.on('boxed', always);
      host.emit('boxed', 3);
      expect([always.args, once.args]).to.deep.equal([[[1], [2]], [[1]]]);
      expect(host.listenerCount('boxed')).to.equal(0);
    });

    it("cannot remove the host's listeners, and survives one that Node refuses", () => {
      const before = host.listeners('uncaughtException');
      sandbox.evaluate('process.removeAllListeners("uncaughtException").removeAllListeners()');
      expect(host.listeners('uncaughtException')).to.deep.equal(before);
      if (process.platform === 'win32') return;
      expect(thrownBy(() => sandbox.evaluate('process.on("SIGKILL", () => {})')).code).to.equal(
        'EINVAL',
      );
      expect(sandbox.evaluate('process.on("boxed", () => {}).eventNames().join()')).to.equal(
        'boxed',
      );
    });

    it('is off for SandboxedModule unless asked for', () => {
      const files = { 'patch.js': 'module.exports = [process, require("fs"), setTimeout]' };
      const load = (contain?: boolean) =>
        SandboxedModule.require('./patch.js', { realm, files, contain });
      const isHosts = (values) =>
        [process, fs, setTimeout].map((value, at) => value === values[at]);
      expect(isHosts(load())).to.deep.equal([true, true, true]);
      expect(isHosts(load(true))).to.deep.equal([false, false, false]);
      expect(new Sandbox({ realm, contain: false }).evaluate('process')).to.equal(process);
    });

    it('holds the patches of graceful-fs and the settings of debug', () => {
      const before = [fs.close, fs.readFile, process.cwd, process.chdir, process.env.DEBUG];
      const graceful = sandbox.require('graceful-fs');
      graceful.gracefulify(sandbox.require('fs'));
      expect(graceful.readFileSync(__filename)).to.deep.equal(fs.readFileSync(__filename));
      expect(sandbox.require('fs').readFile).not.to.equal(fs.readFile);
      const debug = sandbox.require('debug');
      debug.enable('boxed');
      debug.log = sinon.spy();
      debug('boxed')('hello');
      expect(debug.log.firstCall.args[0]).to.contain('hello');
      expect(sandbox.globals.process.env.DEBUG).to.equal('boxed');
      expect([fs.close, fs.readFile, process.cwd, process.chdir, process.env.DEBUG]).to.deep.equal(
        before,
      );
    });

    it('serves a request with express', async () => {
      sandbox.globals.process.env.NODE_ENV = 'boxed';
      const express = sandbox.require('express');
      const app = express().use(express.json());
      app.post('/', (request, response) => response.json([request.body, app.get('env')]));
      const server = await new Promise<any>((done) => {
        const started = app.listen(0, '127.0.0.1', () => done(started));
      });
      try {
        const response = await fetch(`http://127.0.0.1:${server.address().port}/`, {
          method: 'POST',
          headers: { 'content-type': 'application/json' },
          body: '{"a":1}',
        });
        expect(await response.json()).to.deep.equal([{ a: 1 }, 'boxed']);
      } finally {
        server.close().closeAllConnections();
      }
    });
  });
}
