import { itMatchesNode, main } from '../../support/es-parity.js';
import { fixtureFiles } from '../../support/project.js';

describe('popular packages do the work that they do in Node', () => {
  itMatchesNode({
    'express serves requests': fixtureFiles('loader/express'),

    'lodash-es tells, copies and chains values': {
      'main.mjs': main(`
        const _ = await import('lodash-es');
        const value = { list: [1], map: new Map([[1, /a/]]), date: new Date(1) };
        return [Object.keys(_), _.isPlainObject({}), _.isEqual(_.cloneDeep(value), value),
          _.default([1, 2, 3]).map((n) => n * 2).sum(), _.template('<%= a %>!')({ a: 1 })];`),
    },

    'zod parses and reports': {
      'main.mjs': main(`
        const { z } = await import('zod');
        const schema = z.object({ mail: z.email(), days: z.record(z.string(), z.date()) }).refine(async () => true);
        return [await schema.parseAsync({ mail: 'a@example.com', days: { first: new Date(0) } }),
          (await schema.safeParseAsync({ mail: 'a', days: [] })).error.issues];`),
    },

    'ajv compiles a schema': {
      'main.mjs': main(`
        const { default: Ajv } = await import('ajv');
        const properties = { a: { enum: [{ b: [1] }] }, list: { type: 'array', uniqueItems: true } };
        const check = new Ajv({ allErrors: true }).compile({ type: 'object', properties, required: ['a'] });
        return [check({ a: { b: [1] } }), check(JSON.parse('{ "a": { "b": [1] } }')), check({ list: [{}, {}] }), check.errors];`),
    },

    'semver compares versions': {
      'main.mjs': main(`
        const semver = await import('semver');
        return [Object.keys(semver), semver.satisfies('1.2.3', '^1'), semver.maxSatisfying(['1.0.0', '1.9.0', '2.0.0'], '<2')];`),
    },
  });
});
