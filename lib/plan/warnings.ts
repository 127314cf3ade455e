/** The two ways in which sharing can surprise a test in silence: a second copy, and a missed mock. */
import { installedAt } from '../resolve/packages.js';
import type { Request } from '../resolve/specifiers.js';
import { MissedMocks } from './missed-mocks.js';
import type { Fresh, Plan, PlanParts, Shared } from './plan.js';
import { SecondCopies, type FinishedModules } from './second-copies.js';

/** What one sandbox tells the two checks. */
export class Warnings {
  readonly #plan: Plan;
  readonly #copies: SecondCopies;
  readonly #missed: MissedMocks;

  constructor(plan: Plan, parts: PlanParts) {
    this.#plan = plan;
    this.#copies = new SecondCopies(plan, parts);
    this.#missed = new MissedMocks(parts.mocks);
  }

  /** To be called for each request that a file answers. */
  note(request: Request, answer: Shared | Fresh): void {
    const { id } = answer.target;
    const owner = this.#plan.copies().packageOf(id) ? installedAt(id) : undefined;
    if (answer.kind === 'file') this.#copies.note(request, answer, owner);
    if (!owner) return;
    // `external` asks for a package without mocks, so it misses none.
    if (answer.kind === 'shared' && !answer.isExternal) this.#missed.watch(owner);
    else this.#missed.ignore(owner);
  }

  /** To be called when a mock is added. */
  noteMocks(): void {
    this.#missed.update();
  }

  /** Warns of the second copies that have finished since the last call. */
  flush(finished: FinishedModules): void {
    this.#copies.flush(finished);
  }

  stop(): void {
    this.#missed.stop();
  }
}
