/**
 * The layers of the channel layout. Weights act across ciphertexts, so they are scalars, and only the maps on positions
 * need rotations: one for each diagonal of the adjacency, and one for each tap that leaves its row.
 */
import { chunks, range } from '../../../common/arrays.js';
import { memoize, memoizeWeakly } from '../../../common/memoize.js';
import { type CircuitBuilder, dot } from '../../circuit/builder.js';
import { NONE, type Plain, type Stage, type Wire } from '../../circuit/circuit.js';
import { type Layer, type SpatialLayer, type TemporalLayer, tapFrame, weightRow } from '../../graph/network.js';
import type { LayerSensitivity } from '../../graph/sensitivity.js';
import { type Phase, rowPattern, type SlotGrid } from './grid.js';
import type { Lanes, WeightBlock } from './lanes.js';
import { type LayerStages, layerStages } from './stages.js';

/** An encrypted tensor: for each phase in use, its ciphertexts in the order of their channels. */
export interface ChannelTensor {
  spacing: number;
  phases: (Phase & { wires: Wire[] })[];
}

/** `wires` has the ciphertexts of each phase in turn. */
export function tensorOf(spacing: number, phases: Phase[], wires: Wire[]): ChannelTensor {
  const grouped = chunks(wires, wires.length / phases.length);
  return { spacing, phases: phases.map((phase, at) => ({ ...phase, wires: grouped[at] })) };
}

function nameOf({ block, kind }: Layer): Pick<Stage, 'layer' | 'part'> {
  return { layer: `block ${block + 1} ${kind}`, part: kind };
}

/** A layer's input as it reads it: with lanes, a copy for each baby step. */
export function withCopies(
  builder: CircuitBuilder,
  { lanes }: SlotGrid,
  layer: Layer,
  sensitivity: LayerSensitivity,
  input: ChannelTensor,
): ChannelTensor {
  const lists = input.phases.map(({ wires }) => wires);
  return tensorOf(input.spacing, input.phases, lanes.copies(builder, nameOf(layer), sensitivity.input, lists).flat());
}

/** The blocks of weights that are (outputs, taps, inputs). */
function tapBlocks(weights: Float64Array, taps: number, inputs: number): WeightBlock[] {
  return range(taps).map((tap) => ({
    channels: inputs,
    row: (output) => weightRow(weights, { taps, inputs }, output, tap),
  }));
}

/** The planner builds many variants that have the same matrices. */
const matricesOf = memoizeWeakly((layer: Layer) =>
  memoize(
    ([lanes, factor]: [Lanes, number]) => lanes.matrix(layer.channels, weightBlocks(layer), factor),
    (key) => JSON.stringify(key),
  ),
);

function weightBlocks(layer: Layer): WeightBlock[] {
  if (layer.kind === 'spatial') return tapBlocks(layer.weights, layer.partitions, layer.inputChannels);
  const { shortcut } = layer;
  return [
    ...tapBlocks(layer.weights, layer.kernel, layer.inputChannels),
    ...(shortcut ? tapBlocks(shortcut.weights, 1, shortcut.channels) : []),
  ];
}

/** The entries of one partition whose source joint lies `offset` slots after their target. */
interface Diagonal {
  partition: number;
  offset: number;
  /** For each target joint. */
  values: Float64Array;
}

function diagonals({ adjacency }: SpatialLayer, places: number[]): Diagonal[] {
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
  layer: SpatialLayer,
  sensitivity: LayerSensitivity,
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
  const mixJoints = (phase: ChannelTensor['phases'][number]) => {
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
    builder.begin({ ...nameOf(layer), kind: 'linear', gains });
    const mixed = input.phases.map(mixJoints).flatMap(({ terms, ...parts }) => builder.linear(terms, parts));
    return tensorOf(input.spacing, input.phases, mixed);
  }
  const weights = matricesOf(layer)([lanes, stages.weightFactor]);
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
  const biases = input.phases.flatMap((phase) => biasesOf(phase));
  const wires = stages.build(nameOf(layer), { ...gains, weights: sensitivity.weights }, biases, (added) =>
    input.phases.flatMap((phase, at) => {
      const { terms, ...parts } = mixJoints(phase);
      let next = 0;
      const columns = partitions.flatMap((indices) => phase.wires.map(() => (indices.length > 0 ? next++ : NONE)));
      const matrix = { ...weights, columns: Int32Array.from(columns) };
      const count = added.length / input.phases.length;
      return builder.linear(terms, { ...parts, matrix, biases: added.slice(at * count, (at + 1) * count) });
    }),
  );
  return tensorOf(input.spacing, input.phases, wires);
}

/** Leaves partial sums outside the frames. The next spatial layer's masks clear them, and the pooling skips them. */
export function temporalLayer(
  builder: CircuitBuilder,
  grid: SlotGrid,
  layer: TemporalLayer,
  sensitivity: LayerSensitivity,
  input: ChannelTensor,
  blockInput: ChannelTensor,
  stages: LayerStages = layerStages(builder, grid.lanes, layer.channels),
): ChannelTensor {
  const { lanes } = grid;
  const { kernel, stride, shortcut } = layer;
  const gains = { output: sensitivity.output, keySwitch: sensitivity.input, weights: sensitivity.weights };
  const spacing = input.spacing * stride;
  const phases = grid.active(spacing);
  const terms = builder.terms();
  const read = (tensor: ChannelTensor, phase: number, rowShift: number) => {
    const source = tensor.phases.find((candidate) => candidate.phase === phase);
    if (!source) throw new Error(`expected frames in phase ${phase}`);
    return source.wires.map((wire) => terms.of(wire, rowShift * grid.rowSize * grid.width));
  };
  const channels = input.phases[0].wires.length;
  const columns = phases.flatMap((phase) => [
    ...grid
      .tapSources(layer, input.spacing, phase)
      .flatMap((source) => (source ? read(input, source.phase, source.rowShift) : range(channels).fill(NONE))),
    ...(shortcut ? read(blockInput, phase.phase, 0) : []),
  ]);
  const matrix = {
    ...matricesOf(layer)([lanes, stages.weightFactor]),
    columns: Int32Array.from(columns),
    convolution: { taps: kernel, channels, stride },
  };
  const biasesOf = memoize(
    (phase: Phase) => range(lanes.wires(layer.channels)).map((wire) => temporalBias(grid, layer, phase, wire)),
    (phase) => `${rowPattern(phase)} ${paddingPattern(layer, phase)}`,
  );
  const biases = phases.flatMap((phase) => biasesOf(phase));
  const multiply = (added: Plain[]) => builder.linear(terms, { matrix, biases: added });
  return tensorOf(spacing, phases, stages.build(nameOf(layer), gains, biases, multiply));
}

/** Equal for phases whose frames have the same taps in the padding. */
function paddingPattern(layer: TemporalLayer, { entries }: Phase): string {
  const padded = (frame: number) => range(layer.kernel).filter((tap) => tapFrame(layer, frame, tap) === undefined);
  return entries.map(({ frame }) => padded(frame)).join(' ');
}

/** A constant, which needs no encoding, where all that the ciphertext holds has the same bias. */
function temporalBias(grid: SlotGrid, layer: TemporalLayer, phase: Phase, wire: number): Plain {
  const { bias, jointBias, frames } = layer;
  const joints = grid.jointPlaces.length;
  const biasAt = (frame: number, joint: number, lane: number) => {
    const at = grid.lanes.channel(wire, lane) * frames + frame;
    return (bias[at] ?? 0) + (jointBias?.[at * joints + joint] ?? 0);
  };
  const middle = biasAt(phase.entries[phase.entries.length >> 1].frame, 0, 0);
  const constant =
    grid.lanes.count === 1 && !jointBias && phase.entries.every(({ frame }) => biasAt(frame, 0, 0) === middle);
  return constant ? middle : () => grid.fill(phase, biasAt);
}
