import { expect } from 'chai';
import fc from 'fast-check';
import { Sandbox } from 'glovebox';

const SETTINGS = { seed: 4, numRuns: 1000 };

const PIECES = [
  '${',
  '${',
  '}',
  '}',
  '}',
  '{{',
  '}}',
  ...'{()[]`"\'/*\\;,%1a \n\u2028\uD800',
  '//',
  '/*',
  '*/',
  '=>',
  '<!--',
  '-->',
  '#!',
  'await ',
  'return ',
  'let ',
];

const noise = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 24, size: 'max' })
  .map((pieces) => pieces.join(''));
const delimiters = fc.constantFrom<string | [string, string]>(
  ['${', '}'],
  ['{{', '}}'],
  ['(', ')'],
  '`',
  '%',
);

describe('any template', () => {
  it('is filled, or refused with a template error', async () => {
    using sandbox = new Sandbox({ globals: { a: 1 } });
    const errors: any[] = [];
    const onError = (error) => errors.push(error);
    await fc.assert(
      fc.asyncProperty(noise, delimiters, fc.boolean(), async (text, delimiters, waits) => {
        const template = delimiters[0] + text;
        try {
          const options = { delimiters, onError };
          expect(
            await sandbox[waits ? 'interpolateAsync' : 'interpolate'](template, options),
          ).to.be.a('string');
        } catch (error: any) {
          expect(error.code, error.stack).to.equal('ERR_GLOVEBOX_TEMPLATE');
        }
        // What the code throws as it runs is its own. A syntax error would be the parser's miss.
        for (const { name, code, stack } of errors.splice(0)) {
          if (name === 'SyntaxError') expect(code, stack).to.equal('ERR_GLOVEBOX_TEMPLATE');
        }
      }),
      SETTINGS,
    );
  });

  it('gives back any text that its placeholders quote', () => {
    using sandbox = new Sandbox();
    fc.assert(
      fc.property(fc.array(noise, { maxLength: 3 }), delimiters, (texts, delimiters) => {
        const [open, close] =
          typeof delimiters === 'string' ? [delimiters, delimiters] : delimiters;
        const template = texts.map((text) => open + JSON.stringify(text) + close).join('-');
        expect(sandbox.interpolate(template, { delimiters })).to.equal(texts.join('-'));
      }),
      { ...SETTINGS, numRuns: 200 },
    );
  });
});
