/**
 * A user's project, far from the checkout and with packages of its own. The `.check.ts` files
 * beside this one need the npm registry, so `npm run test:installed` runs them, not `npm test`.
 */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { ROOT } from '../support/project.js';

export const MINUTE = 60_000;

/** `npm run` lends the checkout's commands and settings, which would hide what a project lacks. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(?:package|lifecycle|config_local_prefix)|^NODE_PATH$/.test(name),
    ),
  ),
  PATH: process.env
    .PATH!.split(path.delimiter)
    .filter((folder) => !folder.endsWith(path.join('node_modules', '.bin')))
    .join(path.delimiter),
  NO_COLOR: '1',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};

const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'glovebox-installed-')));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

/** The packed package. CI packs it beforehand, because packing builds `dist/` anew. */
export function tarball() {
  if (!process.env.GLOVEBOX_TARBALL) {
    const { stdout } = new Consumer().run('npm', 'pack', '--silent', '--pack-destination=..', ROOT);
    process.env.GLOVEBOX_TARBALL = path.join(scratch, stdout.trim());
  }
  return process.env.GLOVEBOX_TARBALL;
}

export class Consumer {
  readonly root = fs.mkdtempSync(path.join(scratch, 'project-'));

  path(name: string) {
    return path.join(this.root, name);
  }

  read(name: string) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  /** An object is written as JSON. */
  write(files: Record<string, string | object>) {
    for (const [name, content] of Object.entries(files)) {
      const text = typeof content === 'string' ? content : JSON.stringify(content);
      fs.writeFileSync(this.path(name), text);
    }
    return this;
  }

  /** Throws unless the command succeeds. */
  run(command: string, ...args: string[]) {
    const { status, error, stdout, stderr } = spawnSync(command, args, {
      cwd: this.root,
      env,
      encoding: 'utf8',
      timeout: 10 * MINUTE,
    });
    const output = stripVTControlCharacters(`${stdout}${stderr}`);
    if (status === 0) return { stdout, stderr, output };
    throw new Error(`${command} ${args.join(' ')} gave ${error ?? status}:\n${output}`);
  }

  /** Starts a command that does not end by itself, in a process group of its own. */
  start(command: string, ...args: string[]) {
    const child = spawn(command, args, { cwd: this.root, env, detached: true });
    const closed = once(child, 'close');
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => (output += chunk));
    }
    return {
      /** Waits for the text. `poke` is called at once, and again ever more rarely. */
      async printed(text: RegExp, poke = () => {}) {
        for (let tenths = 0; !text.test(stripVTControlCharacters(output)); tenths++) {
          if (tenths > 1200 || child.exitCode !== null) {
            throw new Error(`${command} ${args.join(' ')} did not print ${text}:\n${output}`);
          }
          if ([0, 50, 200, 600].includes(tenths)) poke();
          await sleep(100);
        }
      },
      async stop() {
        if (child.exitCode === null) process.kill(-child.pid!, 'SIGKILL');
        await closed;
      },
    };
  }
}
