import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** The checkout. This file runs from `.build/spec/support`. */
export const ROOT = path.resolve(__dirname, '../../..');

export const REALMS = ['bridged', 'isolated', 'host'] as const;

/** The options under which a module must behave as in plain Node. The last are those of `inject`. */
export const SET_UPS = [
  ...REALMS.map((realm) => ({ realm })),
  { realm: 'plain' },
  { realm: 'plain', share: true, strict: true },
] as const;

/**
 * Node's flags for a process that looks at what `gc()` leaves. A job in the queue of V8's background
 * optimizer holds its function's context, so on a busy machine dropped loads would seem to stay.
 * The optimizer still runs, on the main thread, so whatever its code holds is counted.
 */
export const EXACT_GC = ['--expose-gc', '--no-concurrent-recompilation'];

export const fixture = (name: string) => path.join(ROOT, 'fixtures', name);

/** The files of a folder in `fixtures/`: the text of each, by its relative name with slashes. */
export function fixtureFiles(name: string): Record<string, string> {
  const root = fixture(name);
  return Object.fromEntries(
    fs
      .readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((file) => fs.statSync(path.join(root, file)).isFile())
      .sort()
      .map((file) => [
        file.replaceAll(path.sep, '/'),
        fs.readFileSync(path.join(root, file), 'utf8'),
      ]),
  );
}

type Files = Record<string, string | Uint8Array | object>;

let scratch: string | undefined;
let count = 0;

export function removeProjects() {
  if (scratch) fs.rmSync(scratch, { recursive: true, force: true });
  scratch = undefined;
}

/**
 * A temporary folder of real files, in which `glovebox` and every development dependency resolve.
 * An object is written as JSON.
 */
export class Project {
  readonly root: string;

  constructor(files: Files = {}) {
    if (!scratch) {
      scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'glovebox-')));
      fs.mkdirSync(path.join(scratch, 'projects/node_modules'), { recursive: true });
      fs.symlinkSync(
        path.join(ROOT, 'node_modules'),
        path.join(scratch, 'node_modules'),
        'junction',
      );
      fs.symlinkSync(ROOT, path.join(scratch, 'projects/node_modules/glovebox'), 'junction');
    }
    this.root = path.join(scratch, 'projects', `p${count++}`);
    this.write({ 'package.json': {}, ...files });
  }

  path(name = '') {
    return path.join(this.root, name);
  }

  write(files: Files) {
    for (const [name, content] of Object.entries(files)) {
      const isText = typeof content === 'string' || content instanceof Uint8Array;
      fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
      fs.writeFileSync(this.path(name), isText ? content : JSON.stringify(content));
    }
    return this;
  }

  /** Runs the Node that runs the specs, in this folder. */
  node(args: string[], env: Record<string, string> = {}) {
    const { status, stdout, stderr } = spawnSync(process.execPath, args, {
      cwd: this.root,
      env: { ...process.env, ...env },
      encoding: 'utf8',
      timeout: 120_000,
    });
    return { status, stdout, stderr };
  }

  /** Like `node`, but throws unless it succeeds. Gives what it printed. */
  run(args: string[], env?: Record<string, string>) {
    const { status, stdout, stderr } = this.node(args, env);
    if (status !== 0) throw new Error(`node ${args.join(' ')} gave ${status}:\n${stdout}${stderr}`);
    return stdout;
  }
}

/** A project from a table of files or from a copy of the named fixture, with `extra` on top. */
export const project = (base: string | Files = {}, extra?: Files) =>
  new Project({ ...(typeof base === 'string' ? fixtureFiles(base) : base), ...extra });

/** The script behind a development dependency's command, such as `bin('mocha')`. */
export const bin = (name: string) => fs.realpathSync(path.join(ROOT, 'node_modules/.bin', name));
