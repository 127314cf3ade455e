/** The declarations as a consumer sees them. They need `npm run build`. */
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'chai';
import { fixtureFiles, project, ROOT, type Project } from '../support/project.js';

const RESOLUTIONS = {
  node16: { module: 'node16' },
  nodenext: { module: 'nodenext', exactOptionalPropertyTypes: true },
  bundler: { module: 'preserve', moduleResolution: 'bundler' },
};

describe('the declarations', function () {
  // Without skipLibCheck, each run checks all of @types/node.
  this.timeout(150_000);
  let consumer: Project;

  before(() => {
    consumer = project('api/types', { 'named.mts': fixtureFiles('api/types')['named.cts'] });
    // A copy, because TypeScript can name any file of a linked package, whatever its "exports".
    for (const name of ['package.json', 'dist/types']) {
      const copy = consumer.path(`node_modules/glovebox/${name}`);
      fs.cpSync(path.join(ROOT, name), copy, { recursive: true });
    }
  });

  for (const compiler of ['typescript', 'typescript-7']) {
    for (const [resolution, options] of Object.entries(RESOLUTIONS)) {
      it(`serve CommonJS and ES consumers on ${compiler}, resolving as ${resolution}`, () => {
        consumer.write({
          'tsconfig.json': {
            compilerOptions: {
              ...options,
              target: 'es2022',
              lib: ['es2022'],
              types: [],
              strict: true,
              skipDefaultLibCheck: true,
              declaration: true,
              emitDeclarationOnly: true,
              outDir: 'out',
            },
            include: ['*.cts', '*.mts'],
          },
        });
        const tsc = path.join(ROOT, 'node_modules', compiler, 'bin/tsc');
        expect(consumer.node([tsc])).to.deep.equal({ status: 0, stdout: '', stderr: '' });
      });
    }
  }
});
