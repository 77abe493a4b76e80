/** A process that holds both parties of an encrypted evaluation, with keys of its own, and classifies a pass at a time. */
import type { Outcome } from '../../client/isolate.js';
import { CryptoGcnError, messageOf } from '../../common/errors.js';
import type { Blueprint } from '../../he/compiler/blueprint.js';
import type { EngineName } from '../../he/engines/names.js';
import { planFromBlueprint } from '../../he/plan.js';
import { decodeModel } from '../../model/model.js';
import { type Classification, type OpenParties, openParties } from '../classify.js';

export type Order =
  { model: Uint8Array; blueprint: Blueprint; engine: EngineName } | { inputs: Float32Array[]; isolate: boolean };

export type Figures = Omit<Classification, 'outcomes'>;

export type Reply = { outcomes: Outcome[]; figures: Figures } | { failed: string; expected: boolean };

let parties: OpenParties;

async function obey(order: Order): Promise<Reply> {
  if ('inputs' in order) {
    return { outcomes: await parties.classify(order.inputs, { isolate: order.isolate }), figures: parties.figures() };
  }
  const { model, blueprint, engine } = order;
  const plan = planFromBlueprint(decodeModel(model, 'model'), blueprint, engine === 'simulate' ? undefined : engine);
  parties = await openParties(plan, engine, {});
  return { outcomes: [], figures: parties.figures() };
}

process.on('message', async (order: Order) => {
  const reply = await obey(order).catch((error) => ({
    failed: messageOf(error),
    expected: error instanceof CryptoGcnError,
  }));
  process.send?.(reply, undefined, undefined, (error) => error && process.exit(1));
});
process.on('disconnect', () => process.exit());
// A terminal signals the whole group. The parent answers its last windows, and then lets this process go.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
