/** The compiler's steps as text, for `cryptogcn plan --show`. */

import type { Model } from '../model/model.js';
import { printProgram } from './circuit/print.js';
import { stGcn } from './frontends/st-gcn/st-gcn.js';
import { fold } from './graph/passes/fold.js';
import { LAYOUTS } from './layouts/index.js';
import type { Plan } from './plan.js';

export function showPlan(model: Model, { blueprint, program }: Plan, what: 'graph' | 'circuit'): string {
  if (what === 'circuit') return printProgram(program);
  const { network } = stGcn(model, { probed: blueprint.probed });
  const folded = fold(network);
  const passed = LAYOUTS[blueprint.layout].networkFor?.(folded, blueprint.variant) ?? folded;
  return [
    `The model's graph, with types as channels × frames × joints × persons:\n${network}`,
    `After the passes:\n${passed}`,
  ].join('\n\n');
}
