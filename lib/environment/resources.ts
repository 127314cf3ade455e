/**
 * The resources that `async_hooks` announces: which keep a process alive, and how each is closed.
 * Node has no public way to ask, so this reads their private members.
 */
import { callbackKeyOf, isSpentTimer } from '../host/node-internals.js';
import { orNothing } from '../support/errors.js';
import { isObject, sourceOf, type Bag } from '../support/values.js';

export interface Resource {
  hasRef?(): boolean | undefined;
  ref?(): void;
  unref?(): void;
  close?(): void;
  stopThread?(): void;
  getsockname?(address: { port?: number }): number;
  oncomplete?: unknown;
  ondone?: unknown;
  onexit?: unknown;
  buffer?: unknown;
  reading?: boolean;
  run?: unknown;
  /** In the wrapper by which `http.Agent` announces a socket that it uses again. */
  handle?: Resource;
  /** The connection beneath TLS. */
  _parent?: Resource;
}

export interface Work {
  type: string;
  resource: Resource;
}

/** A socket, server or watcher, as code sees it. */
export interface Holder {
  _handle?: Resource;
  destroy?(): void;
  close?(): void;
}

export const isSocket = (type: string): boolean => /^(?:TCP|PIPE|TLS)WRAP$/.test(type);

const beneathTls = (handle: Resource): Resource => handle._parent ?? handle;

/** The connections of `fetch`, which belong to its pool and not to the program that opened them. */
const pooled = new WeakSet<Resource>();

export const leaveToPool = ({ _handle }: Holder): void =>
  void (_handle && pooled.add(beneathTls(_handle)));

/** A socket whose data nothing takes does not keep a process alive. */
export const isPaused = (socket: Holder | undefined): boolean => socket?._handle?.reading === false;

/** A request calls back once. A synchronous job of `crypto` is a resource too, and has no callback. */
export const isRequest = ({ type, resource }: Work): boolean =>
  type === 'FSREQPROMISE' ||
  type === 'FILEHANDLECLOSEREQ' ||
  (!resource.hasRef && typeof (resource.oncomplete ?? resource.ondone) === 'function');

export function keepsAlive(work: Work): boolean {
  const { type, resource } = work;
  // zlib's handle holds its input for as long as the thread pool works on it.
  if (type === 'ZLIB') return Boolean(resource.buffer);
  if (isSocket(type)) {
    const handle = resource.handle ?? resource;
    const connection = beneathTls(handle);
    return connection.hasRef?.() === true && handle.reading === true && !pooled.has(connection);
  }
  if (!resource.hasRef) return isRequest(work);
  return (
    resource.hasRef() === true &&
    !isSpentTimer(resource) &&
    (type !== 'UDPWRAP' || isBound(resource))
  );
}

function isBound(socket: Resource): boolean {
  const address: { port?: number } = {};
  return socket.getsockname!(address) === 0 && Boolean(address.port);
}

function holderOf(handle: Resource): Holder {
  const key = Object.getOwnPropertySymbols(handle).find(
    ({ description }) => description === 'owner_symbol',
  );
  const holder = key && (handle as Bag)[key];
  return isObject(holder) ? holder : {};
}

/** Does what the end of a process would. A request cannot be cancelled, and is left to finish. */
export function close(work: Work): void {
  const { type, resource } = work;
  if (type === 'Timeout') {
    // Node's own caches and pools start unreferenced timers for their first user, and the host needs
    // those. The timer of `AbortSignal.timeout` would call the program's listeners.
    const callback = (resource as Bag)[callbackKeyOf(resource)!];
    if (keepsAlive(work) || (callback && sourceOf(callback).includes('TimeoutError')))
      resource.close!();
  } else if (isSocket(type)) {
    const handle = resource.handle ?? resource;
    if (!pooled.has(beneathTls(handle))) holderOf(handle).destroy?.();
  } else if (/SERVERWRAP$|^FSEVENTWRAP$|^UDPWRAP$/.test(type)) {
    orNothing(() => holderOf(resource).close?.());
  } else if (type === 'PROCESSWRAP') {
    // A child outlives its parent, which hears no more of it.
    resource.onexit = () => resource.close!();
    resource.unref!();
  } else if (type === 'WORKER') {
    resource.ref!();
    resource.stopThread!();
  } else if (type !== 'Immediate') resource.unref?.();
}
