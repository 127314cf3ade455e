import type { Permissions } from '../options/types.js';
import { TIMER_GLOBALS } from '../realm/host-globals.js';

const except = (owner: string, members: string): string[] =>
  members.split(' ').map((member) => `!${owner}.${member}`);

/** What opens a connection, listens for one, or starts code that these rules would not reach. */
const OUTWARD = [
  ...except('http', 'request get ClientRequest createServer Server WebSocket'),
  ...except('https', 'request get createServer Server'),
  ...except('http2', 'connect createServer createSecureServer'),
  ...except('net', 'connect createConnection Socket Stream createServer Server'),
  ...except('tls', 'connect TLSSocket createServer Server'),
  ...except('cluster', 'fork'),
  ...except('worker_threads', 'Worker'),
  ...except('dns', 'lookup lookupService reverse Resolver resolve resolve4 resolve6 resolveAny'),
  ...except('dns', 'resolveCaa resolveCname resolveMx resolveNaptr resolveNs resolvePtr'),
  ...except('dns', 'resolveSoa resolveSrv resolveTxt resolveTlsa'),
  ...['!dgram', '!child_process', '!inspector', '!quic'],
];

function frozen(permissions: Permissions): Readonly<Permissions> {
  for (const value of Object.values(permissions)) Object.freeze(value);
  return Object.freeze(permissions);
}

export const presets = Object.freeze({
  /** Timers, `Buffer`, `console`, `URL` and the text codecs. */
  basic: frozen({
    globals: [
      ...TIMER_GLOBALS,
      ...'queueMicrotask Buffer console URL URLSearchParams TextEncoder TextDecoder'.split(' '),
    ],
  }),

  /** Everything but the network and subprocesses. Packages load; the attempt to connect throws. */
  offline: frozen({
    builtins: ['*', ...OUTWARD],
    globals: ['*', '!fetch', '!WebSocket', '!EventSource'],
    process: ['*', '!execve'],
    env: ['*'],
    addons: true,
    parent: true,
    onDenied: 'defer',
  }),
});
