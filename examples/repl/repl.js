'use strict';

// A REPL whose input runs in a sandbox, with top-level await. Start it with: node examples/repl/repl.js
const path = require('node:path');
const repl = require('node:repl');
const { Sandbox } = require('glovebox');

const createSandbox = () => new Sandbox({ from: process.cwd() + path.sep });

/** A syntax error's message ends with its place. Input that fails only at its end may go on. */
function isUnfinished(error, code) {
  const [, line] = /\(\[evaluate\]:(\d+):\d+\)$/.exec(error?.message) ?? [];
  if (line === undefined) return false;
  const isAtEnd = Number(line) === code.split('\n').length;
  return isAtEnd || /^Unterminated (?:template|comment)/.test(error.message);
}

/** As in Node's own REPL, `{ a: 1 }` is an object and no block. */
const asExpression = (code) => (/^\s*\{[^]*\}\s*$/.test(code) ? `(${code})\n` : code);

let sandbox = createSandbox();

const server = repl.start({
  prompt: 'box> ',
  eval(input, _context, _filename, done) {
    const code = asExpression(input);
    sandbox.evaluateAsync(code).then(
      (value) => done(null, value),
      (error) => done(isUnfinished(error, code) ? new repl.Recoverable(error) : error),
    );
  },
});

// `.clear` starts afresh. Disposing stops the timers, which would keep the process alive.
server.on('reset', () => {
  sandbox.dispose();
  sandbox = createSandbox();
});
server.on('exit', () => sandbox.dispose());
