/** How sharing can surprise a test in silence: by a second copy, a missed mock, or lost variables. */
import { lostVariablesOf } from '../environment/real-overrides.js';
import { installedAt, type Package } from '../resolve/packages.js';
import type { Request } from '../resolve/specifiers.js';
import { warnOnce } from '../support/errors.js';
import { MissedMocks } from './missed-mocks.js';
import type { Fresh, Plan, PlanParts, Shared } from './plan.js';
import { SecondCopies, type FinishedModules } from './second-copies.js';

/** What one sandbox tells the checks. */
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
    if (answer.kind === 'shared') warnOfLostVariables(request, id, owner);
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

/** `import 'dotenv/config'` sets its variables only once in the process. */
function warnOfLostVariables({ specifier }: Request, filename: string, owner: Package): void {
  const [lost] = lostVariablesOf(filename);
  if (lost === undefined) return;
  warnOnce(
    'ERR_GLOVEBOX_LOST_VARIABLES',
    `'${specifier}' set variables such as ${lost} in an earlier scope, whose dispose() took them ` +
      `away. It is shared, and does not run again. To run it each time, add fresh: ['${owner.name}'].`,
  );
}
