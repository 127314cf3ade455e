/** Each case runs in a process of its own with a small heap, because the fault would be an abort. */
import { expect } from 'chai';
import { project } from '../support/project.js';

const times = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => make(index)).join('');
const nest = (count: number, open: string, inner: string, close: string) =>
  open.repeat(count) + inner + close.repeat(count);

/** For each file, what it gives when it is loaded and when it is evaluated: `value`, or an error's code. */
function outcomes(files: Record<string, string>) {
  const app = project(files, {
    'test.js': `
      const { Sandbox } = require('glovebox');
      const attempt = (task) => { try { return task().value; } catch (error) { return error.code ?? error.message; } };
      const names = ${JSON.stringify(Object.keys(files))};
      console.log(JSON.stringify(Object.fromEntries(names.map((filename) => [filename, [
        attempt(() => new Sandbox().require('./' + filename)),
        attempt(() => new Sandbox().evaluate(require('fs').readFileSync(filename, 'utf8'), { filename })),
      ]]))));`,
  });
  return JSON.parse(app.run(['--max-old-space-size=512', 'test.js']));
}

function expectAll(files: Record<string, string>, outcome: unknown) {
  const expected = Object.keys(files).map((name) => [name, [outcome, outcome]]);
  expect(outcomes(files)).to.deep.equal(Object.fromEntries(expected));
}

const inBoth = (sources: Record<string, string>) =>
  Object.fromEntries(
    Object.entries(sources).flatMap(([name, text]) => [
      [`${name}.mjs`, text],
      [`${name}.mts`, text],
    ]),
  );

describe('generated code', () => {
  it('loads with long chains', () => {
    const start = `import { sep as a } from 'path'; const o = { m: () => o, n: 1 };`;
    expectAll(
      {
        ...inBoth({
          terms: `${start} export const value = (a${' + a'.repeat(4999)}).length / 5000;`,
          calls: `${start} export const value = o${'.m()'.repeat(1500)}.n;`,
          branches: `${start} export let value; if (!a); ${'else if (!a); '.repeat(2000)} else value = a.length;`,
          nested: `export const value = ${nest(400, '[', '1', ']')}.length;`,
        }),
        'long.mjs': `${start} export const value = +(a${' && a'.repeat(50_000)} && 1);`,
        'union.ts': `export type Name = 0${times(20_000, (index) => ` | 'n${index}'`)}; export const value = 1;`,
      },
      1,
    );
  });

  it('loads with many statements, however they are separated', () => {
    const end = '\nexport const value = 1;';
    expectAll(
      {
        'declarations.mjs': times(50_000, (index) => `let a${index};`) + end,
        'names.mjs': `// $mport ${times(50_000, (index) => `$glovebox${index}$ `)}${end}`,
        'lines.ts': `let a = 0\n${'a = a + 1\nif (a < 0) a--\n'.repeat(4000)}${end}`,
        'members.ts': `interface A {\n${times(7000, (index) => `a${index}: B<C>\nb${index}(): void\n`)}}${end}`,
        'minified.ts': times(7000, (index) => `function a${index}(){}`) + end,
      },
      1,
    );
  });

  it('is refused where it is nested too deep', () => {
    const count = 20_000;
    expectAll(
      {
        ...inBoth({
          brackets: nest(count, '(', '1', ')'),
          unclosed: '['.repeat(count),
          functions: nest(count, 'function f() {', '', '}'),
          arrows: `${'a => '.repeat(count)}1`,
          templates: nest(count, '`${', '1', '}`'),
          statements: `${'if (a)\n'.repeat(count)};`,
          labels: `${times(count, (index) => `l${index}:`)};`,
          prefixes: `${'new\n'.repeat(count)}a`,
        }),
        'calls.ts': `a${'\n.b()'.repeat(count)}`,
        'branches.ts': `if (a) b, c;${'\nelse if (a) b, c;'.repeat(count)}`,
        'leaning.ts': nest(100, '(', 'a', `${'+a'.repeat(1000)})`),
        'arguments.ts': `type A = ${nest(count, 'B<1, ', '1', '>')}`,
        'namespaces.ts': `namespace a${'.a'.repeat(3000)} { export const b = 1; }`,
        'elements.tsx': nest(count, '<a b="/>">', '', '</a>'),
        'indented.ts': nest(400, '{', '1;'.repeat(100_000), '}'),
      },
      'ERR_GLOVEBOX_TOO_DEEP',
    );
  });

  it('is refused where it is too large', () => {
    expectAll(
      {
        ...inBoth({ tokens: `[${'0,'.repeat(2_100_000)}]` }),
        'comments.ts': '//\n'.repeat(6_000_000),
        'enums.ts': times(30_000, (index) => `enum E${index} { A }`),
        'doubling.ts': `enum E { A0 = 'a', ${times(60, (index) => `A${index + 1} = A${index} + E.A${index},`)} }`,
        'namesakes.ts': '(a) => a;'.repeat(60_000),
        'large.coffee': 'a = 1\n'.repeat(20_000),
      },
      'ERR_GLOVEBOX_TOO_LARGE',
    );
  });

  it('names the first of many errors on one long line', () => {
    const [message] = outcomes({ 'a.mts': `type A = 1;\nlet a;${'a = 08;'.repeat(30_000)}` })[
      'a.mts'
    ];
    expect(message).to.include('a.mts:2:11');
  });
});
