/** Runs small module graphs in plain Node and in a sandbox, and compares what they see. */
import { expect } from 'chai';
import { Sandbox } from 'glovebox';
import { project, SET_UPS, type Project } from './project.js';

/** The files of one case. Its `main.mjs` exports an async function that gives JSON. */
export type Case = Record<string, string | object>;

/**
 * A `main.mjs` around a function body, which has `require`, `log` (also a global) and `attempt`.
 * `attempt` gives a task's value, or the name and code of its error.
 */
export const main = (body: string) => `
  import { createRequire } from 'node:module';
  const require = createRequire(import.meta.url);
  const attempt = async (task) => {
    try {
      return { value: await task() };
    } catch (error) {
      return { error: error.name, code: error.code };
    }
  };
  export default async () => {
    const log = (globalThis.log = []);
    ${body}
  };`;

const ORACLE = `
  import fs from 'node:fs';
  // Node may report a CommonJS error under import() a second time, though it was caught.
  process.on('unhandledRejection', () => {});
  const results = [];
  for (let index = 0; index < Number(process.argv[2]); index++) {
    const { default: probe } = await import('./' + index + '/main.mjs');
    results.push(JSON.stringify(await probe()));
  }
  fs.writeFileSync('results.json', JSON.stringify(results));`;

/** Turns the folder of a case into what plain Node can run. */
export type Build = (folder: string) => void;

function write(cases: Case[]) {
  const folder = project({ 'oracle.mjs': ORACLE });
  for (const [index, files] of cases.entries()) {
    for (const [name, text] of Object.entries(files)) folder.write({ [`${index}/${name}`]: text });
  }
  return folder;
}

/** Cases in one project, so that one process of plain Node answers for them all. */
export class Batch {
  readonly #project: Project;
  readonly #expected: string[];

  constructor(cases: Case[], build?: Build) {
    this.#project = write(cases);
    const built = build ? write(cases) : this.#project;
    for (const index of cases.keys()) build?.(built.path(String(index)));
    built.run(['oracle.mjs', String(cases.length)]);
    this.#expected = require(built.path('results.json'));
  }

  inNode(index: number) {
    return JSON.parse(this.#expected[index]);
  }

  async inSandbox(index: number, options = {}) {
    const sandbox = new Sandbox(options);
    try {
      const { default: probe } = await sandbox.import(this.path(index, 'main.mjs'));
      return JSON.parse(JSON.stringify(await probe()));
    } finally {
      sandbox.dispose();
    }
  }

  path(index: number, name: string) {
    return this.#project.path(`${index}/${name}`);
  }
}

/** One spec for each case: in every set-up it gives what it gives in plain Node. */
export function itMatchesNode(cases: Record<string, Case>, build?: Build) {
  let batch: Batch;
  before(() => {
    batch = new Batch(Object.values(cases), build);
  });
  for (const [index, title] of Object.keys(cases).entries()) {
    it(title, async () => {
      for (const options of SET_UPS) {
        expect(await batch.inSandbox(index, options), JSON.stringify(options)).to.deep.equal(
          batch.inNode(index),
        );
      }
    });
  }
}
