import fs from 'node:fs';
import path from 'node:path';
import { execFile } from 'node:child_process';
import { expect } from 'chai';
import { startServer } from '../permissions/support.js';
import { bin, project, ROOT } from '../support/project.js';

describe('examples/hermetic', () => {
  let server, folder;
  before(async () => {
    server = await startServer();
    folder = project();
    fs.cpSync(path.join(ROOT, 'examples/hermetic'), folder.root, { recursive: true });
  });
  after(() => server.close());

  /** Not `folder.node`, which would keep this process from serving meanwhile. */
  const mocha = (...args: string[]) =>
    new Promise<any>((resolve) => {
      const options = { cwd: folder.root, env: { ...process.env, RATES_URL: server.url } };
      execFile(process.execPath, [bin('mocha'), '--reporter=json', ...args], options, (_, stdout) =>
        resolve(JSON.parse(stdout).stats),
      );
    });

  it('passes, and never reaches the service', async () => {
    expect(await mocha()).to.include({ passes: 3, failures: 0 });
    expect(await server.connections()).to.equal(0);
  });

  it('reaches the service without its set-up file', async () => {
    expect(await mocha('--no-config', 'rates.test.js')).to.include({ passes: 1, failures: 2 });
    expect(await server.connections()).to.equal(1);
  });
});
