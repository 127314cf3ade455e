/** The language specification's evaluation of a module graph, with its order for top-level await. */
import { explainOverflow } from '../../support/errors.js';
import type { ModuleRecord } from './record.js';

let asyncEvaluations = 0;

/**
 * Evaluates as much as possible synchronously, and returns a promise only if a top-level await is
 * pending, so `require` and `import` can both use it. `run` applies the timeout.
 */
export function evaluate(
  root: ModuleRecord,
  run: (task: () => void) => void,
): Promise<void> | undefined {
  const hasStarted = root.status === 'evaluating-async' || root.status === 'evaluated';
  const module = hasStarted && !root.evaluationError ? root.cycleRoot : root;
  const stack: ModuleRecord[] = [];
  try {
    run(() => visit(module, stack));
  } catch (thrown) {
    const error = explainOverflow(thrown, stack.length, stack.at(-1)?.name ?? module.name);
    for (const member of stack) {
      member.status = 'evaluated';
      member.evaluationError = { error };
    }
    throw error;
  }
  if (module.status !== 'evaluating-async') return undefined;
  return new Promise((resolve, reject) => module.waiters.push({ resolve, reject }));
}

/** Tarjan's algorithm, with a module's place on the stack as its index. */
function visit(module: ModuleRecord, stack: ModuleRecord[]): void {
  if (module.evaluationError) throw module.evaluationError.error;
  if (module.status !== 'linked') return;
  module.status = 'evaluating';
  const index = (module.dfsAncestorIndex = stack.push(module) - 1);

  for (let required of module.toRunFirst()) {
    visit(required, stack);
    if (required.status === 'evaluating') {
      module.dfsAncestorIndex = Math.min(module.dfsAncestorIndex, required.dfsAncestorIndex);
    } else {
      required = required.cycleRoot;
      if (required.evaluationError) throw required.evaluationError.error;
    }
    if (required.asyncEvaluationOrder !== undefined) {
      module.pendingAsyncDependencies++;
      required.asyncParents.push(module);
    }
  }

  if (module.pendingAsyncDependencies > 0 || module.hasTopLevelAwait) {
    module.asyncEvaluationOrder = asyncEvaluations++;
    if (module.pendingAsyncDependencies === 0) executeAsync(module);
  } else {
    module.execute();
  }

  if (module.dfsAncestorIndex < index) return;
  for (const member of stack.splice(index)) {
    member.status = member.asyncEvaluationOrder === undefined ? 'evaluated' : 'evaluating-async';
    member.cycleRoot = module;
  }
}

function executeAsync(module: ModuleRecord): void {
  (module.execute() as Promise<unknown>).then(
    () => fulfilled(module),
    (error: unknown) => rejected(module, error),
  );
}

function finish(module: ModuleRecord): void {
  module.asyncEvaluationOrder = undefined;
  module.status = 'evaluated';
  for (const waiter of module.waiters.splice(0)) waiter.resolve();
}

function fulfilled(module: ModuleRecord): void {
  if (module.status === 'evaluated') return;
  finish(module);
  for (const ancestor of availableAncestors(module)) {
    if (ancestor.status === 'evaluated') continue;
    try {
      if (ancestor.hasTopLevelAwait) {
        executeAsync(ancestor);
      } else {
        ancestor.execute();
        finish(ancestor);
      }
    } catch (error) {
      rejected(ancestor, error);
    }
  }
}

/** The importers that waited only for `module`, in their async evaluation order. */
function availableAncestors(module: ModuleRecord): ModuleRecord[] {
  const available: ModuleRecord[] = [];
  const finished = [module];
  for (const { asyncParents } of finished) {
    for (const parent of asyncParents) {
      if (parent.evaluationError || parent.cycleRoot.evaluationError) continue;
      if (--parent.pendingAsyncDependencies > 0) continue;
      available.push(parent);
      if (!parent.hasTopLevelAwait) finished.push(parent);
    }
  }
  return available.sort((a, b) => a.asyncEvaluationOrder! - b.asyncEvaluationOrder!);
}

/** Depth first, as specified, but iterative: nothing could catch a stack overflow here. */
function rejected(first: ModuleRecord, error: unknown): void {
  const pending = [first];
  for (let module; (module = pending.pop());) {
    if (module.status === 'evaluated') continue;
    module.evaluationError = { error };
    module.status = 'evaluated';
    module.asyncEvaluationOrder = undefined;
    for (const waiter of module.waiters.splice(0)) waiter.reject(error);
    for (const parent of module.asyncParents.toReversed()) pending.push(parent);
  }
}
