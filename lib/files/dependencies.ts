/**
 * What a result depends on. Each look at a file or folder is noted for the computation that is
 * running, however deep inside a library it happens, so no caller can forget to pass a tracker on.
 */
import { withCleanup } from '../host/captured.js';
import { digestOf } from '../host/disk-cache.js';
import { statOf } from '../host/file-reads.js';
import { realNow } from '../host/helper-context.js';
import { orNothing } from '../support/errors.js';
import type { Files } from './files.js';

/** Two writes within one tick of a file system's clock leave the same times. In ms. */
const TICK = { fine: 25, coarse: 2000 };

let epoch = 0;

/** Starts an epoch, in which each file is checked once more when it is next used. */
export const startEpoch = (): void => void epoch++;

export const currentEpoch = (): number => epoch;

/**
 * Tells whether a file or folder may have changed: `number` rises whenever it may have. As in git,
 * equal times prove nothing while they are within a tick of now, so until then it rises at every look.
 */
export class FileVersion {
  number = 0;
  exists = false;
  /** The epoch in which it was last checked. */
  #epoch = -1;
  #size = -1;
  #inode = -1;
  #modified = -1;
  #changed = -1;
  #settled = false;

  constructor(readonly path: string) {}

  current(): number {
    return this.#epoch === epoch ? this.number : this.look();
  }

  look(): number {
    this.#epoch = epoch;
    const stats = statOf(this.path);
    const { size = 0, ino = 0, mtimeMs = 0, ctimeMs = 0 } = stats ?? {};
    const isSame =
      size === this.#size &&
      ino === this.#inode &&
      mtimeMs === this.#modified &&
      ctimeMs === this.#changed;
    if (isSame && this.#settled) return this.number;

    const tick = ctimeMs % 10 === 0 ? TICK.coarse : TICK.fine;
    this.#settled = realNow() - Math.max(ctimeMs, mtimeMs) > tick;
    this.exists = stats !== undefined;
    [this.#size, this.#inode, this.#modified, this.#changed] = [size, ino, mtimeMs, ctimeMs];
    return ++this.number;
  }
}

/** A method of `Files` and a path, joined by a NUL character. */
type Look = string;

/** The result of each look. A text or a listing is kept as its digest, to be stored on disk. */
export type Answers = [Look, string][];

const ANSWERS = {
  kind: (files: Files, name: string): string => String(files.kind(name)),
  realPath: (files: Files, name: string): string => files.realPath(name),
  read: (files: Files, name: string): string => digestOf(files.read(name) ?? '\0'),
  list: (files: Files, name: string): string => digestOf(files.list(name).join('\0')),
};

export class Dependencies {
  /** The dependencies of the innermost computation that is running, if any is. */
  static current: Dependencies | undefined;

  /** For the quick check, which holds for real files in one process: each file's version. */
  readonly versions = new Map<FileVersion, number>();
  /** For the thorough check, which holds for any `Files` and any process. */
  readonly #looks: Look[] = [];
  readonly #parts: Dependencies[] = [];

  static note(method: keyof typeof ANSWERS, name: string): void {
    const { current } = Dependencies;
    if (current) current.#looks.push(`${method}\0${name}`);
  }

  /** Runs `compute`. Dependencies count even if it throws, as the caller may catch the error. */
  track<T>(compute: () => T): T {
    const outer = Dependencies.current;
    Dependencies.current = this;
    return withCleanup(compute, () => {
      Dependencies.current = outer;
      this.passOn();
    });
  }

  /** Adds these dependencies to the running computation, which uses this result. */
  passOn(): void {
    const outer = Dependencies.current;
    if (!outer) return;
    outer.#parts.push(this);
    this.versions.forEach((number, file) => outer.versions.set(file, number));
  }

  get bytes(): number {
    return 400 + 80 * this.versions.size + 200 * this.#looks.length;
  }

  isCurrent(): boolean {
    for (const [file, number] of this.versions) if (file.current() !== number) return false;
    return true;
  }

  answersIn(files: Files): Answers {
    const reached = new Set<Dependencies>([this]);
    for (const each of reached) for (const part of each.#parts) reached.add(part);
    const looks = new Set([...reached].flatMap((each) => each.#looks));
    return [...looks].map((look) => [look, answerTo(look, files)]);
  }
}

/** Many results depend on the same files, so each answer is remembered too. */
function answerTo(look: Look, files: Files): string {
  const [method, name] = look.split('\0') as [keyof typeof ANSWERS, string];
  return files.remember(look, () => orNothing(() => ANSWERS[method](files, name)) ?? 'failure');
}

export const stillHold = (answers: Answers, files: Files): boolean =>
  answers.every(([look, answer]) => answerTo(look, files) === answer);

export function untracked<T>(compute: () => T): T {
  const outer = Dependencies.current;
  Dependencies.current = undefined;
  return withCleanup(compute, () => (Dependencies.current = outer));
}
