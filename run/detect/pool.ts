/**
 * The transport to processes that each hold both parties. Encryption takes one thread and about as long as evaluation,
 * so whole passes side by side fill the cores best. The caller's process stays free to read frames as they come.
 */
import { batchingOf } from '../../client/driver.js';
import { PassError } from '../../client/slots.js';
import { argMax, range } from '../../common/arrays.js';
import { Child } from '../../common/child-process.js';
import type { EngineName } from '../../he/engines/names.js';
import type { Plan } from '../../he/plan.js';
import { encodeModel, type Model } from '../../model/model.js';
import { type LocalTransport, noFigures } from '../classify.js';
import type { Done, Order } from './parties-process.js';

/** Resolves when every process has made its keys. */
export async function poolTransport(
  model: Model,
  plan: Plan,
  engine: EngineName,
  size: number,
): Promise<LocalTransport> {
  const env = { CRYPTOGCN_THREADS: String(Math.max(1, Math.floor(plan.summary.threads / size))) };
  const children = range(size).map(
    () => new Child<Order, Done>('run/detect/parties-process', 'the process that encrypts and evaluates', env),
  );
  const measured = children.map(noFigures);
  const ask = async (child: number, order: Order) => {
    const done = await children[child].run(order);
    measured[child] = done.figures;
    if ('overflow' in done) throw new PassError(done.overflow, done.suspect);
    return done.logits;
  };
  const close = () => {
    for (const child of children) child.kill();
  };
  const setUp = { model: encodeModel(model), blueprint: plan.blueprint, engine };
  await Promise.all(range(size).map((child) => ask(child, setUp))).catch((error) => {
    close();
    throw error;
  });
  return {
    ...batchingOf(plan.client),
    task: 'evaluating encrypted',
    passesAtOnce: size > 1 ? 2 * size : 1,
    runPass: (inputs) => ask(argMax(children.map(({ load }) => -load)), { inputs }),
    figures() {
      const total = noFigures();
      for (const { seconds, layerSeconds, passes } of measured) {
        addInto(total.seconds, seconds);
        addInto(total.layerSeconds, layerSeconds);
        total.passes += passes;
      }
      return total;
    },
    close,
  };
}

function addInto(totals: Record<string, number>, more: Record<string, number>): void {
  for (const [name, value] of Object.entries(more)) totals[name] = (totals[name] ?? 0) + value;
}
