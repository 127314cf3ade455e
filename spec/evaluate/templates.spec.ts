import { expect } from 'chai';
import { Sandbox } from 'glovebox';
import { rejectionOf, thrownBy } from '../support/errors.js';
import { REALMS } from '../support/project.js';

/** Each is also the text of a template literal, which is the oracle. */
const TEMPLATES = [
  '',
  'no placeholder } $ {',
  '${1}${2} and ${1 + 2}',
  '${"}"} ${\'}}\'} ${"${"}',
  '${{ a: { b: 1 } }.a.b}',
  '${`<${`${1}`}>`}',
  '${/}/.source} ${4 / 2} ${1 /* } */ + 1}',
  '${\n  [1, 2]\r\n    .map((n) => { return n * 2 })\n}',
  '${null} ${undefined} ${[]} ${{}} ${10n}',
  '${(1), (2)}',
  '$${"$&"} ${"${1}"}',
  `\${[\n${'{ n: 1 },\n'.repeat(2000)}].length} \${2}`,
  Array.from({ length: 250 }, (_, index) => `\${${index} * 2}`).join(),
];

for (const realm of REALMS) {
  describe(`interpolate (${realm})`, () => {
    let sandbox: Sandbox;
    let list: number[];
    beforeEach(
      () =>
        (sandbox = new Sandbox({ realm, globals: { n: 0, list: (list = [1]), 'not-a-name': 1 } })),
    );
    afterEach(() => sandbox.dispose());

    it('gives what a template literal gives', async () => {
      for (const template of TEMPLATES) {
        const expected = (0, eval)(`\`${template}\``);
        expect(sandbox.interpolate(template)).to.equal(expected);
        expect(await sandbox.interpolateAsync(template)).to.equal(expected);
      }
    });

    it('goes left to right, and keeps what placeholders change and declare', () => {
      expect(sandbox.interpolate('${++n} ${const k = n * 5; k} ${k + ++n}')).to.equal('1 5 7');
      expect(
        sandbox.interpolate('${if (n) { "yes" } else { "no" }} ${let n = 9; ""}${n}'),
      ).to.equal('yes 9');
    });

    it('takes one delimiter or a pair, as plain text', () => {
      const fill = (template, delimiters) => sandbox.interpolate(template, { delimiters });
      expect(fill('`n` and `"`"` ${n}', '`')).to.equal('0 and ` ${n}');
      expect(fill('{{ {a:{b:1}}.a.b }}', ['{{', '}}'])).to.equal('1');
      expect(fill('<% 5 % 3 %> (.*n.*)', ['<%', '%>'])).to.equal('2 (.*n.*)');
      expect(fill('(.*n.*) __n__', ['(.*', '.*)'])).to.equal('0 __n__');
      expect(fill('[list[0]]', ['[', ']'])).to.equal('1');
    });

    it('refuses bad delimiters and a template that is no string', () => {
      for (const delimiters of ['', [], ['<'], ['<', ''], ['<', '>', '>'], /x/, [1, 2]] as any[]) {
        const { code, message } = thrownBy(() => sandbox.interpolate('a', { delimiters }));
        expect([code, message.includes('"delimiters"')]).to.deep.equal([
          'ERR_GLOVEBOX_OPTION',
          true,
        ]);
      }
      expect(thrownBy(() => sandbox.interpolate(1 as any)).code).to.equal('ERR_INVALID_ARG_TYPE');
    });

    it('reports an unclosed placeholder before anything runs', () => {
      for (const rest of ['n', '{ a: 1 }', '"}"', '`} ${n}', '/* }']) {
        const error = thrownBy(() =>
          sandbox.interpolate(`\${++n}\n  \${${rest}`, { onError: String }),
        );
        expect(error.code).to.equal('ERR_GLOVEBOX_TEMPLATE');
        expect(error.message).to.match(/line 2, column 3 .* not closed with '}'/);
      }
      expect(sandbox.interpolate('${n}')).to.equal('0');
    });

    it('reports a placeholder that is no code, with its place', () => {
      for (const code of ['', '1 +', 'a), (b', '"open']) {
        const error = thrownBy(() => sandbox.interpolate(`ab\${${code}} \${n}`));
        expect([error.name, error.code]).to.deep.equal(['SyntaxError', 'ERR_GLOVEBOX_TEMPLATE']);
        expect(error.message).to.match(/line 1, column 3 .* not valid/);
      }
    });

    it('asks onError for the text of each placeholder that fails', async () => {
      const template = '${missing} ${1 +} ${n} ${Object.create(null)}';
      const onError = (error) => `<${error.name}>\${n}`;
      const expected = '<ReferenceError>${n} <SyntaxError>${n} 0 <TypeError>${n}';
      expect(sandbox.interpolate(template, { onError })).to.equal(expected);
      expect(
        await sandbox.interpolateAsync(template, { onError: async (e) => onError(e) }),
      ).to.equal(expected);
      expect(thrownBy(() => sandbox.interpolate(template)).name).to.equal('ReferenceError');
    });

    it('waits for each placeholder before it starts the next', async () => {
      const template =
        '${new Promise((done) => setTimeout(() => done(++n), 2))} ${await ++n} ${const m = await n; m}';
      expect(await sandbox.interpolateAsync(template)).to.equal('1 2 2');
      expect(await rejectionOf(sandbox.interpolateAsync('${Promise.reject(7)}'))).to.equal(7);
    });

    it('gives each placeholder its own copy of the injected globals with clone', () => {
      const template =
        '${++n} ${++n} ${list.push(0)} ${globalThis.list.push(0)} ${list.pop(), missing}';
      expect(sandbox.interpolate(template, { clone: true, onError: () => '-' })).to.equal(
        '1 1 2 2 -',
      );
      expect([sandbox.globals.n, list]).to.deep.equal([0, [1]]);
      expect(sandbox.globals.list).to.equal(list);
    });

    it('keeps the copies of concurrent templates apart', async () => {
      const fill = () =>
        sandbox.interpolateAsync('${await 0, list.push(0)} ${await 0; ++n}', { clone: true });
      expect(await Promise.all([fill(), fill(), fill()])).to.deep.equal(['2 1', '2 1', '2 1']);
      expect(sandbox.globals.list).to.equal(list).and.deep.equal([1]);
    });

    it('copies classes, collections and cycles, and shares what it cannot copy', () => {
      class Tally extends Map {
        label = ['tally'];
        add(key) {
          return this.set(key, 1).size;
        }
      }
      class Secret {
        #value = 4;
        read() {
          return this.#value;
        }
      }
      const data: any = {
        tally: new Tally(),
        secret: new Secret(),
        day: new Date(0),
        bytes: Buffer.from('a'),
        set: new Set(),
      };
      data.self = data;
      using box = new Sandbox({ realm, globals: { data } });
      const template =
        '${data.tally.add(1)} ${data.tally.label.pop()} ${data.secret.read()} ${data.day.setTime(5)} ${data.bytes.fill("b")} ${data.set.add(1).size} ${data.self === data}';
      expect(box.interpolate(template, { clone: true })).to.equal('1 tally 4 5 b 1 true');
      expect([
        data.tally.size,
        data.tally.label,
        +data.day,
        `${data.bytes}`,
        data.set.size,
      ]).to.deep.equal([0, ['tally'], 0, 'a', 0]);
    });
  });
}
