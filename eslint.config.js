'use strict';

const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');

module.exports = defineConfig(
  { ignores: ['dist', '.build', 'coverage', 'examples/*/coverage', '!fixtures/**/node_modules/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.{ts,mts,cts,tsx}'], extends: [typescript.configs.recommended] },
  {
    files: ['lib/**/*.{ts,mts}', 'transformers/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['transformers/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: ['**/lib/**'] }] },
  },
  { files: ['spec/**', 'examples/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['examples/runners/jest/**', 'fixtures/runners/jest/test/**'],
    languageOptions: { globals: globals.jest },
  },
  // Chai's `expect(x).to.be.true` is an expression, and specs need no type annotations.
  {
    files: ['spec/**'],
    rules: {
      '@typescript-eslint/no-unused-expressions': 'off',
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-require-imports': 'off',
    },
  },
  // A .cts fixture is there to be CommonJS.
  { files: ['fixtures/**/*.cts'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  // These have types that nothing uses, for the compiler to erase.
  {
    files: [
      'fixtures/api/internals/*.{ts,mts,cts}',
      'fixtures/compile/stack-traces/*.ts',
      'fixtures/{runners/jest,transformers/istanbul}/typed.ts',
    ],
    rules: {
      '@typescript-eslint/no-empty-object-type': 'off',
      '@typescript-eslint/no-unused-vars': 'off',
    },
  },
  // One binding of each kind, which the spec replaces from outside.
  { files: ['fixtures/api/internals/**'], rules: { 'no-var': 'off', 'prefer-const': 'off' } },
);
