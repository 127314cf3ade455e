import type { Session } from 'node:inspector';
import { getBuiltin } from '../host/node-internals.js';
import type { Report } from './report.js';

const TAKE = 'Profiler.takePreciseCoverage';

type Post = (this: Session, method: string, ...rest: unknown[]) => unknown;
type Callback = (error: unknown, report?: Report) => void;

const prototypeOf = (id: string): { post: Post } =>
  (getBuiltin(id).Session as { prototype: { post: Post } }).prototype;

/**
 * Lets `edit` change the counts that a tool takes through an inspector session. Taking them resets
 * them, so a session of our own would not do. A tool that is exiting cannot wait for a promise.
 */
export function editTakenCounts(edit: (report: Report) => Promise<void> | void): void {
  // The first wraps the second's function as it finds it when it loads.
  const [promises, callbacks] = [prototypeOf('inspector/promises'), prototypeOf('inspector')];
  const [promised, post] = [promises.post, callbacks.post];

  promises.post = function (method, ...rest) {
    const result = promised.call(this, method, ...rest) as Promise<Report>;
    return method === TAKE ? result.then(async (report) => (await edit(report), report)) : result;
  };
  callbacks.post = function (method, ...rest) {
    const callback = rest.at(-1) as Callback;
    if (method !== TAKE || typeof callback !== 'function') return post.call(this, method, ...rest);
    const edited: Callback = (error, report) => {
      const editing = report && edit(report);
      if (editing) editing.then(() => callback(error, report), callback);
      else callback(error, report);
    };
    return post.call(this, method, ...rest.slice(0, -1), edited);
  };
}
