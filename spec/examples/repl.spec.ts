import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import path from 'node:path';
import { expect } from 'chai';
import { project, ROOT } from '../support/project.js';

const PROMPT = /(?:box>|\.\.\.|\|) $/;

/** Types each line once the prompt is there, as a person does. Gives the answer to each. */
async function converse(lines: string[]) {
  const child = spawn(process.execPath, [path.join(ROOT, 'examples/repl/repl.js')], {
    cwd: project({ 'local.js': 'module.exports = "local"' }).root,
    stdio: ['pipe', 'pipe', 'inherit'],
    timeout: 50_000,
  });
  const exited = once(child, 'exit');
  const answers: string[] = [];
  let output = '';
  for await (const [chunk] of on(child.stdout, 'data')) {
    if (!PROMPT.test((output += chunk))) continue;
    answers.push(output.replace(PROMPT, '').trim());
    output = '';
    if (answers.length > lines.length) break;
    child.stdin.write(`${lines[answers.length - 1]}\n`);
  }
  child.stdin.end();
  const [status] = await exited;
  return { answers: answers.slice(1), status };
}

describe('examples/repl', () => {
  it('awaits, remembers, goes on over lines, survives errors and exits by itself', async () => {
    const session: [string, RegExp][] = [
      ['const { n } = await Promise.resolve({ n: 20 })', /^undefined$/],
      ['function more(by) {', /^$/],
      ['  return n + by }', /^undefined$/],
      ['await more(22) // the answer', /^42$/],
      ['`two', /^$/],
      ['lines`.length', /^9$/],
      ['{ a: 1, b: require("./local") }', /^{ a: 1, b: 'local' }$/],
      ['1 + )', /SyntaxError: Unexpected token/],
      ['await Promise.reject(new RangeError("no"))', /RangeError: no/],
      ['void setInterval(() => {}, 1000)', /^undefined$/],
      ['.clear', /Clearing/],
      ['setInterval(() => {}, 1000), typeof n', /^'undefined'$/],
    ];
    const { answers, status } = await converse(session.map(([line]) => line));
    session.forEach(([line, answer], index) => expect(answers[index], line).to.match(answer));
    expect(status).to.equal(0);
  });
});
