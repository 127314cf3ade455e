import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { expect } from 'chai';
import SandboxedModule from 'glovebox';

/** The four ways in which a sandbox under permissions can be built. */
export const SETUPS = (['isolated', 'bridged'] as const).flatMap((realm) =>
  [false, true].map((contain) => ({
    name: `${realm}, ${contain ? 'with' : 'without'} contain`,
    options: { realm, contain },
  })),
);

/** `parts` must all be in the message. */
export function expectDenial(error, ...parts: string[]) {
  expect(error?.code, error?.stack).to.equal('ERR_GLOVEBOX_DENIED');
  for (const part of parts) expect(error.message).to.include(part);
}

/** The permissions after doing what a denial's message says, and nothing else. */
export function followAdvice(permissions, { message }) {
  const advice = message.slice(message.indexOf('To allow it'));
  const next = { ...permissions };
  for (const [, entry, key] of advice.matchAll(/add '(.+?)' to permissions\.(\w+)/g))
    next[key] = [...(next[key] ?? []), entry];
  for (const [, key] of advice.matchAll(/set permissions\.(\w+) to true/g)) next[key] = true;
  for (const [, name] of advice.matchAll(/remove the exceptions for members of '(\w+)'/g))
    next.builtins = next.builtins.filter((entry) => !entry.startsWith(`!${name}.`));
  return next;
}

export async function whileConfigured(options, task) {
  const undo = SandboxedModule.configure(options);
  try {
    return await task();
  } finally {
    undo();
  }
}

/** Each file in a folder, with its text. */
export const contentsOf = (folder: string) =>
  Object.fromEntries(
    fs.readdirSync(folder).map((name) => [name, fs.readFileSync(path.join(folder, name), 'utf8')]),
  );

/** An HTTP server on the loopback interface that counts the connections made to it. */
export async function startServer() {
  let count = 0;
  const server = http.createServer((_request, response) => response.end('hello'));
  server.on('connection', () => count++);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address() as AddressInfo;
  const url = `http://127.0.0.1:${port}/`;
  return {
    port,
    url,
    /** Since the last call. A request of its own goes last, so that any earlier one is counted. */
    async connections() {
      await new Promise((resolve, reject) => {
        http
          .get(url, { agent: false }, (response) => response.resume().on('end', resolve))
          .on('error', reject);
      });
      const seen = count - 1;
      count = 0;
      return seen;
    },
    close() {
      server.closeAllConnections();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
