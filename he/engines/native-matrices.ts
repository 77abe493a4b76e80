/** A program's matrices as the addon takes them. Each is prepared once, and serves every later pass. */

import { range } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import type { Handle, NativeEvaluator, NativeLinear, NativeProduct } from '../../native/ckks/binding.js';
import { type Matrix, matrixWidth, NONE } from '../circuit/circuit.js';
import { convolutionProducts } from '../cost/karatsuba.js';
import { convolutionInputs, LIMB_CUTS, matrixLoad, matrixWork, weightSizes } from '../cost/matrix-work.js';

/** For each column of a new matrix, the columns of the given one that are added up to make it. */
type ColumnSums = number[][];

export class NativeMatrices {
  private readonly known = new Map<Matrix, Pick<NativeLinear, 'scalars' | 'lanes'>>();

  /** Operations share their weights, and a convolution's products share theirs. */
  private readonly adder = memoize(
    (matrix: Matrix) =>
      memoize(
        (sums: ColumnSums) => this.evaluator.addMatrix(sumColumns(matrix, sums), matrix.rows, LIMB_CUTS),
        (sums) => sums.join(' '),
      ),
    ({ weights }) => weights,
  );

  constructor(private readonly evaluator: NativeEvaluator) {}

  of(matrix: Matrix, level: number, specialPrimes = 0): Pick<NativeLinear, 'scalars' | 'lanes'> {
    const { weights, rows, columns, lanes, paired } = matrix;
    const parts = paired ? 2 : 1;
    const prepared =
      this.known.get(matrix) ??
      (lanes
        ? {
            lanes: { matrix: this.evaluator.addLaneMatrix(weights, rows, parts, lanes, level, specialPrimes), columns },
          }
        : { scalars: scalarProducts(matrix, bestSplits(matrix), this.adder(matrix)) });
    this.known.set(matrix, prepared);
    return prepared;
  }
}

function bestSplits(matrix: Matrix): number {
  if (!matrix.convolution) return 0;
  const load = matrixLoad(matrix, weightSizes(matrix), () => false);
  return matrixWork(load, 1).splits;
}

function sumColumns(matrix: Matrix, sums: ColumnSums): Float64Array {
  const width = matrixWidth(matrix);
  const summed = new Float64Array(matrix.rows * sums.length);
  for (let row = 0; row < matrix.rows; row++) {
    for (let at = 0; at < sums.length; at++) {
      for (const column of sums[at]) summed[row * sums.length + at] += matrix.weights[row * width + column];
    }
  }
  return summed;
}

/** The convolution's products, if it is split, and for each run one with the remaining columns. */
export function scalarProducts(
  matrix: Matrix,
  splits: number,
  add: (sums: ColumnSums) => Handle,
): NonNullable<NativeLinear['scalars']> {
  const { convolution, columns } = matrix;
  const width = matrixWidth(matrix);
  const runs = columns.length / width;
  const inputs = splits > 0 ? convolutionInputs(matrix) : undefined;
  const products: NativeProduct[] = [];
  let covered = 0;
  if (convolution && inputs) {
    const { taps, channels, stride } = convolution;
    covered = taps * channels;
    for (const product of convolutionProducts(runs, taps, stride, splits)) {
      const terms = (side: 'added' | 'subtracted') => {
        const positions = product.operands.map((operand) => operand[side]);
        const count = Math.max(...positions.map(({ length }) => length));
        const indices = new Int32Array(count * positions.length * channels).fill(NONE);
        for (const [operand, list] of positions.entries()) {
          for (const [term, position] of list.entries()) {
            indices.set(inputs[position] ?? [], (term * positions.length + operand) * channels);
          }
        }
        return indices;
      };
      const sums = product.taps.flatMap((summed) =>
        range(channels).map((channel) => summed.map((tap) => tap * channels + channel)),
      );
      products.push({
        matrix: add(sums),
        added: terms('added'),
        subtracted: terms('subtracted'),
        runs: Int32Array.from(product.outputs),
      });
    }
  }
  if (covered === width) return { runs, products };
  const rest = add(range(width - covered).map((at) => [covered + at]));
  for (const run of range(runs)) {
    const added = columns.subarray(run * width + covered, (run + 1) * width);
    products.push({ matrix: rest, added, subtracted: new Int32Array(), runs: Int32Array.of(run) });
  }
  return { runs, products };
}
