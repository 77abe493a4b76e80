/** Adds up the partial sums of the diagonal method, and finishes each target as soon as its last one has come. */
import { chunks } from '../../../common/arrays.js';
import type { CircuitBuilder } from '../../circuit/builder.js';
import type { Plain, Wire } from '../../circuit/circuit.js';
import { horner } from '../shared/pooling.js';

/** A share of ciphertext `output` of `target`, which has still to be rotated by `giant` giant steps. */
export interface PartialSum {
  target: number;
  output: number;
  giant: number;
  wire: Wire;
}

export class PartialSums {
  /** The ciphertexts of each finished target. */
  readonly results: Wire[][] = [];
  /** By target, output and giant step. */
  private readonly totals: Wire[][][];
  private readonly awaited: number[];

  /** `arrivals` names a target once for each time that `arrive` will. */
  constructor(
    private readonly builder: CircuitBuilder,
    private readonly biases: Plain[][],
    arrivals: number[],
    private readonly giantStep: number,
  ) {
    this.totals = biases.map((outputs) => outputs.map(() => []));
    this.awaited = biases.map(() => 0);
    for (const target of arrivals) this.awaited[target]++;
  }

  add(partials: PartialSum[]): void {
    let waiting = partials;
    // One operation adds to a total once, so two partial sums for the same total take two.
    while (waiting.length > 0) {
      const pairs = new Map<Wire, PartialSum>();
      waiting = waiting.filter((partial) => {
        const totals = this.totals[partial.target][partial.output];
        const total = totals.at(partial.giant);
        if (total === undefined) totals[partial.giant] = partial.wire;
        else if (pairs.has(total)) return true;
        else pairs.set(total, partial);
        return false;
      });
      if (pairs.size === 0) return;
      const sums = this.builder.sums(
        [...pairs].map(([total, { wire }]) => [
          [total, 0],
          [wire, 0],
        ]),
      );
      for (const [at, { target, output, giant }] of [...pairs.values()].entries())
        this.totals[target][output][giant] = sums[at];
    }
  }

  /** Says that one more source of each target is complete. Horner's rule takes all giant steps with one key. */
  arrive(targets: number[]): void {
    const finished = targets.filter((target) => --this.awaited[target] === 0);
    if (finished.length === 0) return;
    const lists = finished.flatMap((target) => this.totals[target]);
    const wires = this.builder.sums(
      horner(this.builder, lists, this.giantStep).map((wire) => [[wire, 0]]),
      finished.flatMap((target) => this.biases[target]),
    );
    for (const [at, own] of chunks(wires, wires.length / finished.length).entries()) this.results[finished[at]] = own;
  }
}
