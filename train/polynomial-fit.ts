/** Replaces ReLUs by the quadratics that are nearest to them, in least squares, on the values that they really see. */
import { chunks, range, sum } from '../common/arrays.js';
import { type ActivationKind, activationKinds } from '../model/architecture.js';
import type { Model } from '../model/model.js';
import type { TrainConfig } from './config.js';
import { batchOf, runNetwork } from './network.js';
import { parameterTensors } from './parameters.js';
import { withTensors } from './step.js';
import { setPolynomial, withActivations } from './weights.js';

const BATCH_SIZE = 16;

/** Sums of z⁰ … z⁴, then of z¹ … z³ over positive z alone. */
const SUMS = 8;

/** The model with activations of `kinds`. Each ReLU that becomes a polynomial is fitted on `inputs`. */
export function fitPolynomials(
  model: Model,
  kinds: readonly ActivationKind[],
  inputs: readonly Float32Array[],
  coefficients: TrainConfig['model']['coefficients'],
): Model {
  const { architecture } = model;
  const sums = activationKinds(architecture).map((kind, index) => {
    const count = coefficients === 'shared' ? 1 : architecture.blocks[index >> 1].channels;
    return kind === 'relu' && kinds[index] === 'polynomial' ? range(count).map(() => new Float64Array(SUMS)) : [];
  });
  const observe = (index: number, values: Float32Array) => {
    const groups = sums[index];
    for (let at = 0; groups.length > 0 && at < values.length; at++) {
      const [own, z] = [groups[at % groups.length], values[at]];
      for (let power = 0, term = 1; power <= 4; power++, term *= z) {
        own[power] += term;
        if (z > 0 && power >= 1 && power <= 3) own[4 + power] += term;
      }
    }
  };
  for (const group of chunks(inputs, BATCH_SIZE)) {
    withTensors(() =>
      runNetwork(model, parameterTensors(model), batchOf(architecture, group), { batchStatistics: true, observe }),
    );
  }
  const result = withActivations(model, kinds);
  sums.forEach((groups, index) => {
    if (groups.length > 0) setPolynomial(result.weights, index, groups.map(nearestQuadratic));
  });
  return result;
}

/** Solves the normal equations for (a, b, c). A small ridge keeps them solvable for a channel that is constant. */
function nearestQuadratic(sums: Float64Array): number[] {
  const powers = [2, 1, 0];
  const rows = powers.map((row) => [
    ...powers.map((column) => sums[row + column] / sums[0] + (row === column ? 1e-6 : 0)),
    sums[5 + row] / sums[0],
  ]);
  const solution = [0, 0, 0];
  for (const pivot of [0, 1]) {
    for (let row = pivot + 1; row < 3; row++) {
      const factor = rows[row][pivot] / rows[pivot][pivot];
      rows[row] = rows[row].map((value, column) => value - factor * rows[pivot][column]);
    }
  }
  for (const row of [2, 1, 0]) {
    solution[row] = (rows[row][3] - sum(solution.map((value, column) => value * rows[row][column]))) / rows[row][row];
  }
  return solution;
}
