'use strict';

const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const globals = require('globals');
const typescript = require('typescript-eslint');

module.exports = defineConfig(
  { ignores: ['dist', '.build', '**/coverage'] },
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
  { files: ['examples/jest/**'], languageOptions: { globals: globals.jest } },
  // Chai's `expect(x).to.be.true` is an expression, and specs need no type annotations.
  {
    files: ['spec/**'],
    rules: {
      '@typescript-eslint/no-unused-expressions': 'off',
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-require-imports': 'off',
    },
  },
);
