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

/** The libraries' own declarations need more than `lib: ['es2022']`. */
const WITH_LIBRARIES = { module: 'nodenext', skipLibCheck: true };

const CLEAN = { status: 0, stdout: '', stderr: '' };

describe('the declarations', function () {
  // Without skipLibCheck, each run checks all of @types/node.
  this.timeout(150_000);
  let consumer: Project;

  before(() => {
    const files = fixtureFiles('api/types');
    consumer = project(files, {
      'named.mts': files['named.cts'],
      'stubs/axios.mts': files['stubs/axios.cts'],
    });
    // A copy, because TypeScript can name any file of a linked package, whatever its "exports".
    for (const name of ['package.json', 'dist/types']) {
      const copy = consumer.path(`node_modules/glovebox/${name}`);
      fs.cpSync(path.join(ROOT, name), copy, { recursive: true });
    }
  });

  for (const compiler of ['typescript', 'typescript-7']) {
    const compile = (include: string[], options: object) => {
      const compilerOptions = {
        ...options,
        target: 'es2022',
        lib: ['es2022'],
        types: [],
        strict: true,
        skipDefaultLibCheck: true,
        declaration: true,
        emitDeclarationOnly: true,
        rootDir: '.',
        outDir: 'out',
      };
      consumer.write({ 'tsconfig.json': { compilerOptions, include } });
      return consumer.node([path.join(ROOT, 'node_modules', compiler, 'bin/tsc')]);
    };

    for (const [resolution, options] of Object.entries(RESOLUTIONS)) {
      it(`serve CommonJS and ES consumers on ${compiler}, resolving as ${resolution}`, () => {
        expect(compile(['*.cts', '*.mts'], options)).to.deep.equal(CLEAN);
      });
    }

    it(`know the stubs of sinon, node:test, Jest and Vitest on ${compiler}`, () => {
      expect(compile(['stubs'], WITH_LIBRARIES)).to.deep.equal(CLEAN);
    });

    it(`name the wrong key of a mock on ${compiler}`, () => {
      const errors = compile(['wrong'], WITH_LIBRARIES)
        .stdout.trim()
        .split(/\n(?=\S)/);
      expect(errors).to.have.length(3);
      expect(errors[0]).to.include("'findOrdr' does not exist");
      expect(errors[1]).to.include('NoSuchMember<"findOrdr">');
      expect(errors[2]).to.include('NoSuchMember<"tims">');
    });
  }
});
