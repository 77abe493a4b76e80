/** Where the time of one encrypted pass goes. */
import { sum } from '../../common/arrays.js';
import { formatSeconds } from '../../common/units.js';
import { barKey, dotKey, type Figure } from '../draw/figure.js';
import { drawRows } from '../draw/rows.js';
import { COLOURS, DOTS } from '../draw/style.js';
import { counted, type EncryptedEvaluation, encryptedEvaluations, isChosen, securityName, timing } from '../facts.js';
import type { Runs } from '../runs.js';

export function layerFigures(runs: Runs): Figure[] {
  const rank = ({ model, encrypted }: EncryptedEvaluation) =>
    2 * Number(encrypted.simulated) + Number(!isChosen(runs, model.fingerprint));
  return encryptedEvaluations(runs)
    .toSorted((a, b) => rank(a) - rank(b))
    .map(layerFigure);
}

function layerFigure(run: EncryptedEvaluation): Figure {
  const { plan, layerSeconds, passes, simulated } = run.encrypted;
  // The simulator's own times say nothing about an encrypted run.
  const measured = new Map(simulated ? [] : Object.entries(layerSeconds));
  const rows = plan.layers.map(({ name, predictedSeconds }) => {
    const total = measured.get(name);
    const length = total === undefined ? undefined : total / Math.max(1, passes);
    const marker = predictedSeconds / plan.passes;
    const value = length === undefined ? `${formatSeconds(marker)} predicted` : formatSeconds(length);
    return { label: name, length, marker, value, fill: COLOURS.blue };
  });
  const predicted = `${formatSeconds(plan.predictedSeconds / plan.passes)} predicted`;
  const total = simulated
    ? `${predicted}. This run was simulated, so no time was measured`
    : `${formatSeconds(sum(rows.map(({ length }) => length ?? 0)))} measured, ${predicted}`;
  return {
    title: `Time by layer: ${run.name}`,
    note:
      `One pass with ${counted(timing(run).together, 'clip')}: ${total}. ` +
      `The ${plan.engine} engine on ${counted(plan.threads, 'thread')}, ${plan.layout} layout, ` +
      `${securityName(plan.securityBits)} security.`,
    legend: [...(simulated ? [] : [barKey('measured', COLOURS.blue)]), dotKey('predicted', DOTS.predicted)],
    draw: (width) => drawRows({ rows, axis: 'seconds a pass', marker: DOTS.predicted }, width),
  };
}
