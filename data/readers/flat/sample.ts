/**
 * What the first rows of numbers show about each column, and how well they support a layout. Under the right one, the
 * same axis of neighbouring joints lies close and moves alike, and a state or a label is not taken for a coordinate.
 */
import { range, sum } from '../../../common/arrays.js';
import type { RowLayout } from './row-layout.js';

const WEIGHED_ROWS = 48;
const LARGEST_STATE = 3;
const LARGEST_CODE = 9;
const OUTSIZED = 25;
/** The bounds of one column's evidence, so that no constant column outweighs the others. */
const [LEAST_GAIN, MOST_GAIN] = [-1.5, 2];

function meanGap(left: readonly number[], right: readonly number[]): number {
  let [total, count] = [0, 0];
  for (let row = 0; row < left.length; row++) {
    const gap = Math.abs(left[row] - right[row]);
    if (Number.isFinite(gap)) [total, count] = [total + gap, count + 1];
  }
  return total / count;
}

function quantile(values: number[], share: number): number {
  const sorted = values.filter(Number.isFinite).sort((left, right) => left - right);
  return sorted[Math.floor(share * sorted.length)] ?? Number.NaN;
}

function spread(values: number[]): number {
  const mean = sum(values) / values.length;
  return sum(values.map((value) => (value - mean) ** 2));
}

/** Columns, and how far each usually lies from another one. */
class Series {
  readonly usualGaps: number[];

  constructor(readonly columns: number[][]) {
    const lags = range(12).map((step) => (step < 6 ? step + 1 : Math.floor(columns.length / 3) + step));
    const gaps = (column: number) =>
      lags.map((lag) => meanGap(columns[column], columns[(column + lag) % columns.length]));
    this.usualGaps = columns.map((_, column) => quantile(gaps(column), 0.6));
  }

  /** The logarithm of how much nearer `other` lies. */
  gain(column: number, other: number): number {
    const gain = Math.log(this.usualGaps[column] / meanGap(this.columns[column], this.columns[other]));
    return Number.isNaN(gain) ? 0 : Math.min(MOST_GAIN, Math.max(LEAST_GAIN, gain));
  }
}

export class Sample {
  private readonly known = new Map<number, number[]>();
  private built: { positions: Series; steps: Series } | undefined;

  /** `columnOf` gives a value for each row, NaN where there is none. */
  constructor(
    readonly width: number,
    readonly rows: number,
    private readonly columnOf: (column: number) => number[],
  ) {}

  numbers(column: number): number[] {
    const numbers = this.known.get(column) ?? this.columnOf(column).filter(Number.isFinite);
    this.known.set(column, numbers);
    return numbers;
  }

  isWhole(column: number): boolean {
    const numbers = this.numbers(column);
    return numbers.length > 0 && numbers.every((value) => Number.isInteger(value) && value >= 0);
  }

  /** Whether most steps go up: by exactly 1, if `byOne`. */
  rises(column: number, byOne = false): boolean {
    const numbers = this.numbers(column);
    const steps = numbers.slice(1).map((value, row) => value - numbers[row]);
    const rising = steps.filter((step) => (byOne ? step === 1 : step > 0)).length;
    return byOne || this.isWhole(column) ? rising > steps.length / 2 : steps.length > 0 && rising === steps.length;
  }

  repeats(column: number): boolean {
    return this.rows < 2 || new Set(this.numbers(column)).size < this.rows;
  }

  /** A share, or a tracker's state. */
  mayBeConfidence(column: number): boolean {
    const most = this.isWhole(column) ? LARGEST_STATE : 1;
    return this.numbers(column).every((value) => value >= 0 && value <= most);
  }

  /** Small whole numbers between columns of other numbers: a state, a label or an unused visibility. */
  isCode(column: number): boolean {
    const isSmall = (own: number) => this.isWhole(own) && this.numbers(own).every((value) => value <= LARGEST_CODE);
    const neighbours = [column - 1, column + 1].filter((own) => own >= 0 && own < this.width);
    return isSmall(column) && !neighbours.some(isSmall);
  }

  /** The columns whose values are far larger than those of most of them, as angles are beside coordinates. */
  outsized(columns: readonly number[]): number[] {
    const sizes = columns.map((column) => sum(this.numbers(column).map(Math.abs)) / this.numbers(column).length);
    const usual = quantile(sizes.filter(Boolean), 0.6);
    return columns.filter((_, at) => sizes[at] > OUTSIZED * usual);
  }

  /** The share of the differences within a row, in place and in motion, that lies between its axes. */
  separation({ places: { x, y, z } }: RowLayout): number {
    const shares = Object.values(this.series).flatMap(({ columns }) =>
      range(columns[0].length).map((row) => {
        const axes = [x, y, z].map((own) => own.map((column) => columns[column][row]).filter(Number.isFinite));
        return 1 - sum(axes.map(spread)) / spread(axes.flat()) || 0;
      }),
    );
    return sum(shares) / shares.length;
  }

  private get series(): { positions: Series; steps: Series } {
    if (this.built) return this.built;
    const all = range(this.width).map(this.columnOf);
    const shown = range(this.rows).filter((row) => all.filter((column) => column[row]).length > this.width / 4);
    const rows = shown.filter((_, at) => at % Math.ceil(shown.length / WEIGHED_ROWS) === 0);
    const positions = all.map((column) => rows.map((row) => column[row]));
    const steps = positions.map((column) => column.slice(1).map((value, row) => value - column[row]));
    this.built = { positions: new Series(positions), steps: new Series(steps) };
    return this.built;
  }

  /** The mean evidence that each of these columns holds the same field as the one `lag` before it. */
  gainAt(columns: readonly number[], lag: (column: number, at: number) => number): number {
    const { positions, steps } = this.series;
    const gains = columns.map((column, at) => {
      const other = column - lag(column, at);
      return other < 0 ? 0 : positions.gain(column, other) + steps.gain(column, other);
    });
    return sum(gains) / Math.max(1, gains.length);
  }

  /** Near 0 for a layout that the data does not support, and above 1 for a skeleton under its own. */
  evidence({ places }: RowLayout): number {
    const totals = Object.values(places).map(
      (own) => Math.max(0, own.length - 1) * this.gainAt(own.slice(1), (column, at) => column - own[at]),
    );
    return sum(totals) / this.width;
  }

  /** Whether a row differs less from the one before it than columns do from each other. */
  isSmooth(): boolean {
    const { positions, steps } = this.series;
    const moves = steps.columns.map((column) => sum(column.map((step) => Math.abs(step) || 0)) / column.length);
    return quantile(moves, 0.5) < 0.5 * quantile(positions.usualGaps, 0.5);
  }
}
