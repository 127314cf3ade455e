'use strict';

/** The least that a fresh load can cost: a bare context running files that are compiled already. */
const fs = require('node:fs');
const { createRequire, isBuiltin } = require('node:module');
const path = require('node:path');
const vm = require('node:vm');

const compiled = new Map();

function compile(filename) {
  const text = fs.readFileSync(filename, 'utf8');
  const code = filename.endsWith('.json') ? `module.exports = ${text}` : text;
  const script = new vm.Script(
    `(function (exports, require, module, __filename, __dirname) {${code}\n})`,
    { filename },
  );
  const file = { script, directory: path.dirname(filename), resolved: new Map() };
  compiled.set(filename, file);
  return file;
}

module.exports = function loadBare(entry, mocks = {}) {
  const context = vm.createContext(vm.constants.DONT_CONTEXTIFY);
  Object.assign(context, { process, Buffer, URL, console, global: context });
  const modules = new Map();

  function load(filename) {
    if (modules.has(filename)) return modules.get(filename).exports;
    const { script, directory, resolved } = compiled.get(filename) ?? compile(filename);
    const module = { exports: {} };
    modules.set(filename, module);
    const requireHere = (id) => {
      if (id in mocks) return mocks[id];
      if (isBuiltin(id)) return require(id);
      if (!resolved.has(id)) resolved.set(id, createRequire(filename).resolve(id));
      const file = resolved.get(id);
      // express reaches a few one-line ES modules, which a bare context cannot run.
      return file.endsWith('.mjs') ? require(file) : load(file);
    };
    script
      .runInContext(context)
      .call(module.exports, module.exports, requireHere, module, filename, directory);
    return module.exports;
  }

  return load(entry);
};
