/**
 * The operation counts of the paper's appendix, as it prints them, slips included. They have one symbol for the channels
 * of all layers, and the paper does not give its value: 64 is the one that gives its tables.
 */
import type { Part } from '../../he/circuit/circuit.js';
import { addFigures, type OperationCounts } from '../../he/cost/workload.js';
import type { Method, PaperLayout } from './published.js';

/** Persons, channels in and out, frames, joints, ring degree, temporal kernel and classes. */
const [N, C, O, T, J, R, K, Cs] = [2, 64, 64, 256, 25, 16384, 9, 60];

/** Spatial, temporal and activation layers; entries and diagonals of the adjacency. */
const [Sp, Te, A, V, D] = [3, 3, 5, 73, 19];

const logSlots = Math.log2(R / 2);

/** Channels in an AMA ciphertext, and ciphertexts in an AMA and in a row-major layer. */
function packingSymbols(batch: number) {
  const U = R / (2 * N * T * batch);
  return { U, Na: (J * C) / U, Nr: C * N * batch };
}

function counts(rot: number, pmult: number, cmult: number, add: number): OperationCounts {
  return { rot, pmult, cmult, add };
}

export function layerFormulas(layout: PaperLayout, batch: number): Record<Part, OperationCounts> {
  const { U, Na, Nr } = packingSymbols(batch);
  if (layout === 'ama') {
    const mixing = J * (O / U) * (U - 1);
    const products = (Na * V * O) / J;
    return {
      spatial: counts(mixing * (Sp + 1), products * Sp, 0, (products - Na) * Sp),
      temporal: counts(Na * (K - 1) * (Te + 1) + mixing * Sp, Na * O * K * (Te + 1), 0, (Na * O * K - Na) * (Te + 1)),
      pooling: counts((C / U) * Math.log2(T / 2), 0, 0, (C / U) * (J - 1)),
      classifier: counts((C / U) * Cs, (C / U) * Cs, 0, (C / U) * Cs),
      activation: counts(0, 2 * Na * A, Na * A, 2 * Na * A),
    };
  }
  return {
    spatial: counts(Nr * (D - 1) * Sp, Nr * D * C * (Sp + 1), 0, (Nr * O * K - Nr) * (Sp + 1)),
    temporal: counts(Nr * (K - 1) * (Te + 1), Nr * K * O * (Te + 1), 0, (Nr * K * O - Nr) * (Te + 1)),
    pooling: counts((Nr / N) * logSlots, 0, 0, Nr / N + (Nr / N) * logSlots),
    classifier: counts(Cs, (Nr / N) * Cs, 0, (Nr / N) * Cs),
    activation: counts(0, Nr * 2 * A, Nr * A, Nr * A),
  };
}

export function methodFormula(method: Method, batch: number): OperationCounts {
  const { Nr } = packingSymbols(batch);
  const classifier = (Nr / N) * Cs;
  if (method === 'CHET') {
    return counts(
      Nr * (D - 1) * (Sp + 1) + Nr * (K - 1) * (Te + 2) + Nr * logSlots + Cs,
      Nr * D * O * (Sp + 2) + Nr * K * O * (Te + 4) + Nr * 2 * A * 2 + classifier,
      Nr * A * 2,
      (Nr * D * O - Nr) * (Sp + 2) +
        (Nr * K * O - Nr) * (Te + 4) +
        Nr * A * 2 +
        Nr / N +
        (Nr / 2) * logSlots +
        classifier,
    );
  }
  if (method === 'Fast-HEAR') {
    return counts(
      Nr * (D - 1) * Sp + Nr * (K - 1) * (Te + 1) + (Nr / N) * logSlots + Cs,
      Nr * D * O * (Sp + 1) + Nr * K * O * (Te + 1) + Nr * 2 * (A + 3) + classifier,
      Nr * (A + 3),
      (Nr * O * K - Nr) * (Sp + 1) +
        (Nr * K * O - Nr) * (Te + 1) +
        Nr * (A + 3) +
        (Nr / N) * (1 + logSlots) +
        classifier,
    );
  }
  // The appendix's totals for CryptoGCN are the sums of its AMA rows.
  const rows = Object.values(layerFormulas('ama', batch));
  return rows.reduce((total, row) => addFigures(total, row));
}
