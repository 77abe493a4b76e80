/** Collects a layout's operations into a circuit. */
import { range } from '../../common/arrays.js';
import { type Packing, wrapSlot } from '../../protocol/packing.js';
import { conjugationStep } from '../../protocol/parameters.js';
import {
  type Circuit,
  type Dot,
  INPUT_STAGE,
  type Linear,
  NONE,
  outputCount,
  type Plain,
  type Stage,
  type Step,
  squareCount,
  type Term,
  type Wire,
} from './circuit.js';
import { deferModDowns } from './mod-down.js';

/** The terms of one linear operation. Asking twice for one rotation of one wire gives the same term. */
export class Terms {
  readonly inputs: Wire[] = [];
  readonly terms: Term[] = [];
  private readonly known = new Map<Wire, { input: number; steps: Map<number, number> }>();

  constructor(private readonly slots: number) {}

  /** The index of `wire` rotated left by `shift` slots, which may be negative. */
  of(wire: Wire, shift = 0): number {
    return this.withStep(wire, wrapSlot(shift, this.slots));
  }

  conjugate(wire: Wire): number {
    return this.withStep(wire, conjugationStep(2 * this.slots));
  }

  private withStep(wire: Wire, step: number): number {
    const entry = this.known.get(wire) ?? { input: this.inputs.push(wire) - 1, steps: new Map<number, number>() };
    const term = entry.steps.get(step) ?? this.terms.push({ input: entry.input, step }) - 1;
    entry.steps.set(step, term);
    this.known.set(wire, entry);
    return term;
  }
}

/** A dot of terms with plaintexts, or without them their plain sum. */
export function dot(terms: readonly number[], plaintexts?: readonly number[]): Dot {
  return {
    terms: Int32Array.from(terms),
    plaintexts: plaintexts ? Int32Array.from(plaintexts) : new Int32Array(terms.length).fill(NONE),
  };
}

export class CircuitBuilder {
  readonly inputs: Wire[];
  private readonly stages: Stage[] = [];
  private readonly steps: Step[] = [];
  private readonly wireStages: number[];
  private stage = INPUT_STAGE;
  /** Within `forEach`, the stage that begins again next. */
  private repeated: number | undefined;

  constructor(
    readonly slots: number,
    inputCount: number,
  ) {
    this.inputs = range(inputCount);
    this.wireStages = this.inputs.map(() => INPUT_STAGE);
  }

  /** The operations that follow belong to `stage`. Returns its index. */
  begin(stage: Stage): number {
    this.stage = this.repeated === undefined ? this.stages.push(stage) - 1 : this.repeated++;
    return this.stage;
  }

  /** `build` must begin the same stages for each item. They are shared. */
  forEach<Item, Result>(items: Item[], build: (item: Item) => Result): Result[] {
    const first = this.stages.length;
    const results = items.map((item, at) => {
      if (at > 0) this.repeated = first;
      return build(item);
    });
    this.repeated = undefined;
    return results;
  }

  /** Two stages take turns where the results of the first would not all fit in memory. */
  resume(stage: number): void {
    this.stage = stage;
  }

  terms(): Terms {
    return new Terms(this.slots);
  }

  linear({ inputs, terms }: Terms, parts: Partial<Omit<Linear, 'inputs' | 'terms'>>): Wire[] {
    const operation: Linear = { inputs, terms, plaintexts: [], dots: [], biases: [], ...parts };
    const outputs = this.wires(outputCount(operation));
    this.steps.push({ kind: 'linear', stage: this.stage, ...operation, outputs });
    return outputs;
  }

  square(inputs: Wire[], shifts: Plain[], paired?: true): Wire[] {
    const operation = { inputs, shifts, ...(paired && { paired }) };
    const outputs = this.wires(squareCount(operation));
    this.steps.push({ kind: 'square', stage: this.stage, ...operation, outputs });
    return outputs;
  }

  /** One output for each list of (wire, left rotation): their sum. */
  sums(lists: readonly (readonly [Wire, number])[][], biases: Plain[] = []): Wire[] {
    const terms = this.terms();
    const dots = lists.map((list) => dot(list.map(([wire, shift]) => terms.of(wire, shift))));
    return this.linear(terms, { dots, biases });
  }

  finish(output: Wire, packing: Packing, inputGain: number): Circuit {
    const { slots, stages, steps, wireStages } = this;
    deferModDowns(steps, wireStages.length, output);
    return { slots, packing, inputGain, stages, steps, wireStages, output };
  }

  private wires(count: number): Wire[] {
    return range(count).map(() => this.wireStages.push(this.stage) - 1);
  }
}
