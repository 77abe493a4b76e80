/** A process that holds both parties of an encrypted evaluation, with keys of its own, and runs a pass at a time. */
import { type Input, PassError } from '../../client/slots.js';
import { answerParent } from '../../common/child-process.js';
import type { EngineName } from '../../he/engines/names.js';
import { planFromBlueprint } from '../../he/plan.js';
import type { Blueprint } from '../../he/planner/blueprint.js';
import { decodeModel } from '../../model/model.js';
import { encryptedTransport, type LocalTransport, type RunFigures } from '../classify.js';

export type Order = { model: Uint8Array; blueprint: Blueprint; engine: EngineName } | { inputs: readonly Input[] };

export type Done = { figures: RunFigures } & ({ logits: number[][] } | { overflow: string; suspect?: number });

const UNWATCHED = { signal: new AbortController().signal, isolate: false, retry: false, onFraction() {} };

let transport: LocalTransport;

answerParent(async (order: Order): Promise<Done> => {
  if ('inputs' in order) {
    const result = await transport.runPass(order.inputs, UNWATCHED).then(
      (logits) => ({ logits }),
      (error) =>
        error instanceof PassError ? { overflow: error.message, suspect: error.suspect } : Promise.reject(error),
    );
    return { ...result, figures: transport.figures() };
  }
  const { model, blueprint, engine } = order;
  const plan = planFromBlueprint(decodeModel(model, 'model'), blueprint, engine === 'simulate' ? undefined : engine);
  transport = await encryptedTransport(plan, engine, {});
  return { logits: [], figures: transport.figures() };
});
