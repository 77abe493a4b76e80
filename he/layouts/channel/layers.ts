/**
 * The layers of the channel layout. Weights act across ciphertexts, so they are scalars, and only the maps on positions
 * need rotations: one for each diagonal of the adjacency, and one for each tap that leaves its row.
 */

import { chunks, range } from '../../../common/arrays.js';
import { memoize, memoizeWeakly } from '../../../common/memoize.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import type { Matrix } from '../../circuit/circuit.js';
import { NONE, type Plain, type Wire } from '../../circuit/circuit.js';
import type { Filters } from '../../graph/filters.js';
import type { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import type { LinearLayer } from '../../graph/operations/layer.js';
import type { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import type { NodeSensitivity } from '../../graph/sensitivity.js';
import { stageName } from '../shared/lower.js';
import { type Phase, rowPattern, type SlotGrid } from './grid.js';
import type { Lanes } from './lanes.js';
import { type LayerStages, layerStages } from './stages.js';

/** An encrypted tensor: for each phase in use, its ciphertexts in the order of their channels. */
export type ChannelTensor = (Phase & { wires: Wire[] })[];

/** `wires` has the ciphertexts of each phase in turn. */
export function tensorOf(phases: Phase[], wires: Wire[]): ChannelTensor {
  const grouped = chunks(wires, wires.length / phases.length);
  return phases.map((phase, at) => ({ ...phase, wires: grouped[at] }));
}

/** A layer's input as it reads it: with lanes, a copy for each baby step. */
export function withCopies(
  builder: CircuitBuilder,
  { lanes }: SlotGrid,
  layer: LinearLayer,
  gain: number,
  input: ChannelTensor,
): ChannelTensor {
  const lists = input.map(({ wires }) => wires);
  return tensorOf(input, lanes.copies(builder, stageName(layer), gain, lists).flat());
}

/** The planner builds many variants that have the same matrices. */
const knownMatrices = memoizeWeakly((_: Filters) => new Map<string, Omit<Matrix, 'columns'>>());

function matrixOf(branches: Filters[], lanes: Lanes, factor: number): Omit<Matrix, 'columns'> {
  const [known, key] = [knownMatrices(branches[0]), JSON.stringify([lanes, factor])];
  const matrix = known.get(key) ?? lanes.matrix(branches, factor);
  known.set(key, matrix);
  return matrix;
}

/** The entries of one partition whose source joint lies `offset` slots after their target. */
interface Diagonal {
  partition: number;
  offset: number;
  /** For each target joint. */
  values: Float64Array;
}

function diagonals({ adjacency }: GraphConvolution, places: number[]): Diagonal[] {
  const joints = places.length;
  const found = new Map<string, Diagonal>();
  adjacency.forEach((value, at) => {
    if (value === 0) return;
    const partition = Math.floor(at / joints ** 2);
    const offset = places[Math.floor(at / joints) % joints] - places[at % joints];
    const diagonal = found.get(`${partition} ${offset}`) ?? { partition, offset, values: new Float64Array(joints) };
    diagonal.values[at % joints] = value;
    found.set(`${partition} ${offset}`, diagonal);
  });
  return [...found.values()];
}

/** The masks and the bias are zero outside the frames, which gives the next layer its zero padding. */
export function spatialLayer(
  builder: CircuitBuilder,
  grid: SlotGrid,
  layer: GraphConvolution,
  sensitivity: NodeSensitivity,
  input: ChannelTensor,
  stages: LayerStages,
): ChannelTensor {
  const { lanes, jointPlaces } = grid;
  const all = diagonals(layer, jointPlaces);
  const partitions = range(layer.partitions).map((partition) =>
    range(all.length).filter((index) => all[index].partition === partition),
  );
  const steps = lanes.babySteps;
  const masks = memoize(
    (phase: Phase) =>
      steps.flatMap((step) =>
        all.map(
          ({ values }): Plain =>
            () =>
              grid.fill(phase, (_, joint) => values[joint], step),
        ),
      ),
    rowPattern,
  );
  /** A dot for each partition that has entries, and each of a phase's ciphertexts. */
  const mixJoints = (phase: ChannelTensor[number]) => {
    const terms = builder.terms();
    const firstMask = (at: number) => Math.floor((at * steps.length) / phase.wires.length) * all.length;
    const dots = partitions
      .filter((indices) => indices.length > 0)
      .flatMap((indices) =>
        phase.wires.map((wire, at) =>
          dot(
            indices.map((index) => terms.of(wire, all[index].offset * grid.width)),
            indices.map((index) => firstMask(at) + index),
          ),
        ),
      );
    return { terms, dots, plaintexts: masks(phase) };
  };
  const gains = {
    output: sensitivity.output,
    keySwitch: sensitivity.input,
    plaintexts: sensitivity.masks * Math.sqrt(all.length / layer.partitions),
  };
  if (layer.jointsOnly) {
    builder.begin({ ...stageName(layer), kind: 'linear', gains });
    const mixed = input.map(mixJoints).flatMap(({ terms, ...parts }) => builder.linear(terms, parts));
    return tensorOf(input, mixed);
  }
  const weights = matrixOf([layer.filters], lanes, stages.weightFactor);
  const biasesOf = memoize(
    (phase: Phase) =>
      range(lanes.wires(layer.channels)).map(
        (wire): Plain =>
          () =>
            grid.fill(
              phase,
              (_, joint, lane) => layer.bias[lanes.channel(wire, lane) * jointPlaces.length + joint] ?? 0,
            ),
      ),
    rowPattern,
  );
  const biases = input.flatMap((phase) => biasesOf(phase));
  const wires = stages.build(stageName(layer), { ...gains, weights: sensitivity.weights }, biases, (added) =>
    input.flatMap((phase, at) => {
      const { terms, ...parts } = mixJoints(phase);
      let next = 0;
      const columns = partitions.flatMap((indices) => phase.wires.map(() => (indices.length > 0 ? next++ : NONE)));
      const matrix = { ...weights, columns: Int32Array.from(columns) };
      const count = added.length / input.length;
      return builder.linear(terms, { ...parts, matrix, biases: added.slice(at * count, (at + 1) * count) });
    }),
  );
  return tensorOf(input, wires);
}

/** Leaves partial sums outside the frames. The next spatial layer's masks clear them, and the pooling skips them. */
export function temporalLayer(
  builder: CircuitBuilder,
  grid: SlotGrid,
  layer: TemporalConvolution,
  sensitivity: NodeSensitivity,
  [input, skipped]: ChannelTensor[],
  stages: LayerStages = layerStages(builder, grid.lanes, layer.channels),
): ChannelTensor {
  const { lanes } = grid;
  const { kernel, stride, shortcut } = layer;
  const gains = { output: sensitivity.output, keySwitch: sensitivity.input, weights: sensitivity.weights };
  const phases = grid.active(layer.spacing);
  const terms = builder.terms();
  const read = (tensor: ChannelTensor, phase: number, rowShift: number) => {
    const source = tensor.find((candidate) => candidate.phase === phase);
    if (!source) throw new Error(`expected frames in phase ${phase}`);
    return source.wires.map((wire) => terms.of(wire, rowShift * grid.rowSize * grid.width));
  };
  const channels = input[0].wires.length;
  const columns = phases.flatMap((phase) => [
    ...grid
      .tapSources(layer, phase)
      .flatMap((source) => (source ? read(input, source.phase, source.rowShift) : range(channels).fill(NONE))),
    ...(shortcut ? read(skipped, phase.phase, 0) : []),
  ]);
  const matrix = {
    ...matrixOf(layer.branches, lanes, stages.weightFactor),
    columns: Int32Array.from(columns),
    convolution: { taps: kernel, channels, stride },
  };
  const biasesOf = memoize(
    (phase: Phase) => range(lanes.wires(layer.channels)).map((wire) => temporalBias(grid, layer, phase, wire)),
    (phase) => `${rowPattern(phase)} ${paddingPattern(layer, phase)}`,
  );
  const biases = phases.flatMap((phase) => biasesOf(phase));
  const multiply = (added: Plain[]) => builder.linear(terms, { matrix, biases: added });
  return tensorOf(phases, stages.build(stageName(layer), gains, biases, multiply));
}

/** Equal for phases whose frames have the same taps in the padding. */
function paddingPattern(layer: TemporalConvolution, { entries }: Phase): string {
  const padded = (frame: number) => range(layer.kernel).filter((tap) => layer.tapFrame(frame, tap) === undefined);
  return entries.map(({ frame }) => padded(frame)).join(' ');
}

/** A constant, which needs no encoding, where all that the ciphertext holds has the same bias. */
function temporalBias(grid: SlotGrid, layer: TemporalConvolution, phase: Phase, wire: number): Plain {
  const biasAt = (frame: number, joint: number, lane: number) => {
    const channel = grid.lanes.channel(wire, lane);
    return channel < layer.channels ? layer.biasAt(channel, frame, joint) : 0;
  };
  const middle = biasAt(phase.entries[phase.entries.length >> 1].frame, 0, 0);
  const constant =
    grid.lanes.count === 1 && !layer.jointBias && phase.entries.every(({ frame }) => biasAt(frame, 0, 0) === middle);
  return constant ? middle : () => grid.fill(phase, biasAt);
}
