import { TIMER_GLOBALS } from '../host/captured.js';
import type { Permissions } from './types.js';

const except = (owner: string, members: string): string[] =>
  members.split(' ').map((member) => `!${owner}.${member}`);

/**
 * Members that connect, listen, or start code that permissions would not cover. Sockets, servers
 * and agents can still be constructed, as many modules do that while they load.
 */
const OUTWARD = [
  ...except('http', 'request get ClientRequest WebSocket Agent.prototype.createConnection'),
  ...except('https', 'request get'),
  ...except('http2', 'connect'),
  ...except('net', 'connect createConnection Socket.prototype.connect'),
  ...except('net', 'Server.prototype.listen BoundSocket _createServerHandle'),
  ...except('tls', 'connect'),
  ...except('dgram.Socket.prototype', 'bind bindSync connect connectSync send sendto'),
  ...except('dgram.Socket.prototype', 'addMembership addSourceSpecificMembership'),
  ...except('dns', 'lookup lookupService reverse resolve resolve4 resolve6 resolveAny'),
  ...except('dns', 'resolveCaa resolveCname resolveMx resolveNaptr resolveNs resolvePtr'),
  ...except('dns', 'resolveSoa resolveSrv resolveTxt resolveTlsa'),
  ...['!inspector.open', '!quic'],
  ...['!child_process', '!cluster.fork', '!test.run', '!worker_threads.Worker'],
  ...['!module.register', '!repl.start', '!repl.REPLServer'],
];

/** A preset's lists are known to be arrays, so that they can be spread into longer ones. */
type Preset<Lists extends keyof Permissions> = Readonly<
  Permissions & Record<Lists, readonly string[]>
>;

function frozen<T extends object>(permissions: T): T {
  for (const value of Object.values(permissions)) Object.freeze(value);
  return Object.freeze(permissions);
}

export const presets = Object.freeze({
  /** Timers, `Buffer`, `console`, `URL` and the text codecs. */
  basic: frozen<Preset<'globals'>>({
    globals: [
      ...TIMER_GLOBALS,
      ...'queueMicrotask Buffer console URL URLSearchParams TextEncoder TextDecoder'.split(' '),
    ],
  }),

  /** Everything but the network and subprocesses. Packages load; the attempt to connect throws. */
  offline: frozen<Preset<'builtins' | 'globals' | 'process' | 'env'>>({
    builtins: ['*', ...OUTWARD],
    globals: ['*', '!fetch', '!WebSocket', '!EventSource'],
    process: ['*', '!execve'],
    env: ['*'],
    addons: true,
    parent: true,
    onDenied: 'defer',
  }),
});
