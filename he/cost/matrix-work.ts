/** What a matrix of scalars costs the native engine, and how often its convolution is best split. */
import { range, sum } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import { type Matrix, matrixWidth, NONE } from '../circuit/circuit.js';
import { convolutionProducts, MAX_SPLITS } from './karatsuba.js';

/** The native engine takes integer weights below 2^52, and a split sums up to 8 of them. */
export const MAX_WEIGHT = 2 ** 48;

/** In the time of one multiplication: cutting a column into limbs, each term of it, joining a row, and each target. */
const OVERHEADS = { column: 12, term: 3, row: 14, target: 4 };

/** Ending a segment costs about as much as this many columns in it. */
const SEGMENT_COLUMNS = 4;

/**
 * The ways to compute a product, cheapest first: a residue is cut into `limbs`, and `segment` columns are summed in 32
 * bits. The addon is given this list, and takes the first way that is exact for a matrix and a prime. It passes over a
 * segment of zero operands, so longer ones would lose more than they save.
 */
export const LIMB_CUTS = [2, 3, 4]
  .flatMap((limbs) => range(7).map((doublings) => ({ limbs, segment: 2 << doublings })))
  .map((cut) => ({ ...cut, cost: cut.limbs * (1 + SEGMENT_COLUMNS / cut.segment) }))
  .sort((left, right) => left.cost - right.cost);

/** The heaviest segment of a matrix, over the average one. */
const HEAVY_SEGMENT = 1.4;

const QUANTILES = 8;

export interface WeightSizes {
  /** Quantiles of the columns' largest weights, the largest last. */
  columns: number[];
  mean: number;
}

/** The products of one way to compute a matrix's runs. */
interface Method {
  /** At `n`, the columns whose weights are sums of `n + 1` taps. */
  columns: number[];
  terms: number;
  products: number;
  targets: number;
}

/** All that the cost needs, whatever scale the weights get. */
export interface MatrixLoad {
  rows: number;
  sizes: WeightSizes;
  /** For each number of splits. */
  methods: Method[];
  /** The share of columns that have a part modulo the special prime. */
  extended: number;
}

const knownSizes = new WeakMap<Float64Array, WeightSizes>();

export function weightSizes(matrix: Matrix): WeightSizes {
  const sizes = knownSizes.get(matrix.weights) ?? measureWeights(matrix);
  knownSizes.set(matrix.weights, sizes);
  return sizes;
}

function measureWeights({ weights, rows }: Matrix): WeightSizes {
  const largest = new Float64Array(weights.length / rows);
  let total = 0;
  for (let at = 0; at < weights.length; at++) {
    largest[at % largest.length] = Math.max(largest[at % largest.length], Math.abs(weights[at]));
    total += Math.abs(weights[at]);
  }
  largest.sort();
  const quantile = (at: number) => largest[Math.floor(((at + 0.5) / QUANTILES) * largest.length)];
  return {
    columns: [...range(QUANTILES - 1).map(quantile), largest[largest.length - 1]],
    mean: total / weights.length,
  };
}

/** For each input position of a matrix's convolution, its columns. Undefined unless all runs agree on them. */
export function convolutionInputs(matrix: Matrix): Int32Array[] | undefined {
  const { convolution, columns } = matrix;
  const width = matrixWidth(matrix);
  if (!convolution || columns.length === width) return undefined;
  const { taps, channels, stride } = convolution;
  const inputs: Int32Array[] = [];
  for (let run = 0; run < columns.length / width; run++) {
    for (let tap = 0; tap < taps; tap++) {
      const own = columns.subarray(run * width + tap * channels, run * width + (tap + 1) * channels);
      if (inputs[stride * run + tap]?.some((column, at) => column !== own[at])) return undefined;
      inputs[stride * run + tap] = own;
    }
  }
  return inputs;
}

const productsOf = memoize((shape: [number, number, number, number]) => convolutionProducts(...shape), String);

export function matrixLoad(matrix: Matrix, sizes: WeightSizes, isExtended: (column: number) => boolean): MatrixLoad {
  const { rows, convolution } = matrix;
  const width = matrixWidth(matrix);
  const runs = matrix.columns.length / width;
  const used = matrix.columns.filter((column) => column !== NONE);
  const methods: Method[] = [{ columns: [used.length], terms: used.length, products: runs, targets: runs }];
  for (let splits = 1; convolution && splits <= MAX_SPLITS && convolutionInputs(matrix); splits++) {
    const { taps, channels, stride } = convolution;
    const others = runs * (width - taps * channels);
    const products = productsOf([runs, taps, stride, splits]);
    const columns = range(2 ** splits).fill(0);
    columns[0] = others;
    for (const summed of products.flatMap((product) => product.taps)) columns[summed.length - 1] += channels;
    const operands = products.flatMap((product) => product.operands);
    methods.push({
      columns,
      terms: others + channels * sum(operands.map(({ added, subtracted }) => added.length + subtracted.length)),
      products: products.length + (others > 0 ? runs : 0),
      targets: sum(products.map(({ outputs }) => outputs.length)) + (others > 0 ? runs : 0),
    });
  }
  return { rows, sizes, methods, extended: used.filter(isExtended).length / Math.max(1, used.length) };
}

export interface MatrixWork {
  splits: number;
  meanWeight: number;
  /** For each coefficient and limb, with the overheads. */
  multiplications: number;
  /** The same modulo the special prime. */
  extendedMultiplications: number;
}

/** The cheapest method once the weights are multiplied by `scale`. */
export function matrixWork({ rows, sizes, methods, extended }: MatrixLoad, scale: number): MatrixWork {
  const digits = (size: number) => Math.max(1, Math.ceil((Math.log2(size * scale) + 1) / 16));
  // The largest of many sums of n weights is a little over √n times the largest weight.
  const meanDigits = (taps: number) => sum(sizes.columns.map((size) => digits(size * taps ** 0.7))) / QUANTILES;
  const costs = methods.map(
    ({ columns, terms, products, targets }) =>
      sum(columns.map((count, at) => count && count * meanDigits(at + 1) * (rows + OVERHEADS.column))) +
      terms * OVERHEADS.term +
      rows * (products * OVERHEADS.row + targets * OVERHEADS.target),
  );
  const multiplications = Math.min(...costs);
  const splits = costs.indexOf(multiplications);
  return {
    splits,
    meanWeight: sizes.mean * scale * 1.2 ** splits,
    multiplications,
    extendedMultiplications: multiplications * Math.min(1, extended * (1 + splits / 2)),
  };
}

/** The cost of the cut that the addon is expected to take, from the mean size of the weights. */
export function limbCost(primeBits: number, meanWeight: number): number {
  const weight = HEAVY_SEGMENT * Math.min(2 ** 14, Math.max(1, meanWeight));
  const exact = LIMB_CUTS.find(({ limbs, segment }) => {
    const limbBits = Math.ceil(primeBits / limbs);
    return limbBits <= 16 && segment * weight <= 1 << (32 - limbBits);
  });
  return exact?.cost ?? Number.POSITIVE_INFINITY;
}
