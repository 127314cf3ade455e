import { expect } from 'chai';
import fc from 'fast-check';
import {
  assignedNames,
  byAcorn,
  byScanner,
  namesIn,
  requestsIn,
  scan,
} from '../support/scanner.js';

/** Set these to search further than the usual run does. */
const seed = Number(process.env.PROPERTY_SEED ?? 1);
const numRuns = Number(process.env.PROPERTY_RUNS ?? 400);

/** Each would be a request, or would open something, if it were taken for code. */
const BAIT = ["require('bait')", 'import("bait")', '"', "'", '`', '${', '}', '{', '(', '/*', '//'];

const bait = fc.array(fc.constantFrom(...BAIT), { maxLength: 3 }).map((parts) => parts.join(' '));
const escaped = (special: RegExp) => bait.map((text) => text.replace(special, '\\$&'));

const gap = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom(' ', '\t', '\u00a0') },
  bait.map((text) => ` /* ${text.replaceAll('*', '')} */ `),
);

const atom = fc.oneof(
  fc.constantFrom(
    ...String.raw`a of from é \u0061b \u{62}c a.return a?.if a.require a.import this 1 1. .5e-3 0xe
      1_0n a++ a-- ++a require('x') require(a) import('y') module.require("\x7a")`.split(/\s+/),
    'require(`t`)',
    "require.resolve('r')",
  ),
  escaped(/['\\]/g).map((text) => `'${text}'`),
  escaped(/["\\]/g).map((text) => `"${text}\\\n"`),
  escaped(/[`$\\]/g).map((text) => `\`${text}\n\``),
  escaped(/[/(){}$*]/g).map((text) => `/x${text}[/'"]/g`),
);

/** In a form, `E` stands for an expression, `S` for a statement and a space for a gap. */
const EXPRESSIONS = [
  ...['(E) / E', 'a / E / E', '[E] / E', 'a++ / E', 'a.typeof / E', 'a.if(E) / E', '(a /= E)'],
  ...['(typeof E)', '(E ? E : E)', '(a ?.5 : E)', '(E in E)', '(!E !== E)', 'a(E, ...E)'],
  ...['`${E}${E}`', '`${E}` / E', '({ a: E } / E)', '({ require(a) { S }, import(a) { S } })'],
  ...['(function () { S } / E)', '(class { #a = E; b() { this.#a / E } } / E)', '(() => { S })'],
];
const STATEMENTS = [
  ...['a = E;', 'a = E\n++b\n', 'if (E) /"/.test(E);', 'while (E) /`/.test(E);', '{ S } /"/;'],
  ...['a = { b: E } / E;', 'a = function f() { S } / E;', 'a = async function* () { S } / E;'],
  ...['a = class A extends b {} / E;', '{ function f() { return E } /"/; }', '{ class A {} /"/; }'],
  ...['for (a of /"/.exec(E)) S', 'for (of of E) of / E;', 'try { S } finally {} /"/;'],
  ...['switch (E) { case /"/: {} /"/; }', 'do /"/; while (E) /"/;', 'if (E) ; else /"/;'],
];
const MODULE_ITEMS = [
  ...["import 'a'\n/\"/;", "import {} from 'b'\n/\"/;", "export * from 'c';", 'await /"/;'],
  ...["import d, * as n from 'd' with { type: 'json' };", "export * as 'e' from 'e';"],
  ...["export { from, default as f } from 'f';", "from\n'no request';", 'export default /"/;'],
];

const { statement } = fc.letrec((tie) => {
  const filled = (forms: string[]) =>
    fc.constantFrom(...forms).chain((form) => {
      const holes = { E: tie('expression'), S: tie('statement'), ' ': gap };
      const parts = form.split(/([ES ])/).map((part) => holes[part] ?? fc.constant(part));
      return fc.tuple(...parts).map((texts) => texts.join(''));
    });
  const depth = { maxDepth: 3, depthIdentifier: 'program' };
  const comment = bait.map((text) => `; // ${text}\n`);
  return {
    expression: fc.oneof(depth, atom, filled(EXPRESSIONS), filled(EXPRESSIONS)),
    statement: fc.oneof(depth, comment, { weight: 5, arbitrary: filled(STATEMENTS) }),
  };
});

describe('the scanner', () => {
  it('finds the tokens and the requests that acorn does, in random programs', () => {
    const statements = fc.array(statement, { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(fc.shuffledSubarray(MODULE_ITEMS), statements, (items, body) => {
        const source = [...items, ...body].join('\n');
        const type = items.length > 0 ? 'module' : 'commonjs';
        expect(byScanner(source)).to.deep.equal(byAcorn(source, type));
      }),
      { seed, numRuns },
    );
  });

  it('skips a hashbang, and the comments of HTML', () => {
    const source = "#!/bin/env 'node\na <!-- require('a')\n--> require('b')\nb-->0";
    expect(byScanner(source)).to.deep.equal(byAcorn(source, 'commonjs'));
  });

  const PIECES = [...BAIT, ...'\\ \\u{ / [ ] ) < > </ /> <a #. 0 . import from require'.split(' ')];

  it('takes any text, and gives tokens that follow each other', () => {
    const piece = fc.oneof(fc.constantFrom(...PIECES, '\n', ' '), fc.string({ unit: 'binary' }));
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 30 }), fc.boolean(), (pieces, jsx) => {
        const source = pieces.join('');
        const tokens = scan(source, { jsx });
        for (const read of [requestsIn, namesIn, assignedNames]) read(tokens);
        for (let index = 0; index < tokens.count; index++) {
          expect(tokens.start(index)).to.be.within(tokens.end(index - 1), tokens.end(index) - 1);
        }
        expect(tokens.end(tokens.count - 1)).to.be.at.most(source.length);
      }),
      { seed, numRuns: 5 * numRuns },
    );
  });

  // With a step back for each token, one of these would take hours.
  it('comes to an end on half a megabyte of whatever invites a second look', () => {
    const runs = ['=/[', '`${', '(', '}/', '/*', '++', '<T>(', '<a ', "from''", 'require(', '\\u{'];
    runs.push('eval(', "Function('',", '.require', '.mainModule', 'a.require,', '{require:');
    for (const run of runs) {
      const tokens = scan(run.repeat(500_000 / run.length), { jsx: true });
      expect(requestsIn(tokens).written, run).to.deep.equal([]);
    }
  });

  const TYPESCRIPT = {
    "const a = <p>don't `require('no')` /* {require('yes')}</p>; require('too')": ['yes', 'too'],
    "<><A b='{' c={<i/>} {...require('yes')} />//</>; require('too')": ['yes', 'too'],
    "<A<{ a: () => B }> b=\"'\">'</A>; require('yes')": ['yes'],
    "const f = <T,>(a: T) => require('yes'), g = <T extends U>() => require('too')": ['yes', 'too'],
    "let f: <T>(a: T) => T = require('yes'); <b>(')</b>; require('too')": ['yes', 'too'],
    "a! / require('yes') / 2": ['yes'],
  };
  for (const [source, specifiers] of Object.entries(TYPESCRIPT)) {
    it(`reads TypeScript and JSX: ${source}`, () => {
      const { written } = requestsIn(scan(source, { jsx: true }));
      expect(written.map(({ specifier }) => specifier)).to.deep.equal(specifiers);
    });
  }

  const COMPUTED = [
    ...['require(name)', "require('./' + a)", 'import(`./${a}`)', 'names.map(require)'],
    ...['const load = require', 'require.call(null, a)', 'const load = createRequire(url)'],
    ...['const require = createRequire(url)', 'a.require(b)', 'const make = m.createRequire'],
    ...['(r = a || require) => {}', 'a ? module.require : b', 'a ? b || require : c'],
    ...['const m = module; m.require', "module['require']", 'module.parent.require', 'eval(a)'],
    ...['class A extends require(a) {}', 'class A extends mix(require) {}', 'require.main.require'],
  ];
  const WRITTEN = [
    ...["typeof require === 'function'", 'require.main === module', '({ require: 1 })'],
    ...['(function (require, module) {})', 'a.require', '"require(a)"', '// import(a)'],
    "import { createRequire } from 'module'; const require = createRequire(import.meta.url)",
    ...['const require = (0, m.createRequire)(__filename)', 'if (a && module.require) b()'],
    ...[
      "Function('return this')()",
      "(0, eval)('this')",
      "eval('1')",
      'a.eval(b)',
      'log(module)',
      'new module.A()',
    ],
    'if (require.main === module) run(options.require); module.exports = () => this._load()',
    "if (typeof module === 'object' && module.exports) module.exports = f(this._load)",
  ];
  it('tells whether a request is computed', () => {
    const isComputed = (source: string) => requestsIn(scan(source)).hasComputed;
    expect([...COMPUTED, ...WRITTEN].filter(isComputed)).to.deep.equal(COMPUTED);
  });

  it('gives the names that are no members, from code alone', () => {
    const names = namesIn(scan('a.b(c?.d, "e", `f${g}`, /h/, ...\\u0069) // j'));
    expect([...names]).to.deep.equal(['a', 'c', 'g', 'i']);
  });
});
