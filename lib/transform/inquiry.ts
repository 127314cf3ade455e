import type { Files } from '../files/files.js';

type Question<T> = (files: Files) => T;

/** What a step has asked about other files. Its result is good while the answers stay the same. */
export class Inquiry {
  readonly #answers: [Question<unknown>, unknown][] = [];

  /** Set where the step must run in each process: it warns, or its result depends on the process. */
  hasEffects = false;

  /** The question must hold on to no sandbox, as it is kept for the process. */
  ask<T extends string | boolean | undefined>(files: Files, question: Question<T>): T {
    const answer = question(files);
    this.#answers.push([question, answer]);
    return answer;
  }

  holdsFor(files: Files): boolean {
    return this.#answers.every(([question, answer]) => question(files) === answer);
  }
}
