/**
 * The layers of the channel layout. Weights act across ciphertexts, so they are scalars, and only the maps on positions
 * need rotations: one for each diagonal of the adjacency, and one for each tap that leaves its row.
 */
import { range } from '../../../common/arrays.js';
import { memoize } from '../../../common/memoize.js';
import { NONE, type Plain, type Wire } from '../circuit.js';
import type { SpatialLayer, TemporalLayer } from '../fold/network.js';
import type { LayerSensitivity } from '../fold/sensitivity.js';
import { type CircuitBuilder, dot } from './builder.js';
import { type Phase, rowPattern, type SlotGrid } from './channel-grid.js';

/** An encrypted tensor: for each phase in use, a ciphertext for each channel. */
export interface ChannelTensor {
  spacing: number;
  phases: (Phase & { wires: Wire[] })[];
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
): ChannelTensor {
  const joints = grid.jointPlaces.length;
  const all = diagonals(layer, grid.jointPlaces);
  const partitions = range(layer.partitions).map((partition) =>
    range(all.length).filter((index) => all[index].partition === partition),
  );
  const gains = {
    output: sensitivity.output,
    keySwitch: sensitivity.input,
    weights: sensitivity.weights,
    plaintexts: sensitivity.masks * Math.sqrt(all.length / layer.partitions),
  };
  builder.begin({ layer: `block ${layer.block + 1} spatial`, part: 'spatial', kind: 'linear', gains });
  const constants = memoize(
    (phase: Phase) => ({
      plaintexts: all.map(
        ({ values }): Plain =>
          () =>
            grid.fill(phase, (_, joint) => values[joint]),
      ),
      biases: range(layer.channels).map(
        (channel): Plain =>
          () =>
            grid.fill(phase, (_, joint) => layer.bias[channel * joints + joint]),
      ),
    }),
    rowPattern,
  );
  const phases = input.phases.map((phase) => {
    const terms = builder.terms();
    const dots = partitions
      .filter((indices) => indices.length > 0)
      .flatMap((indices) =>
        phase.wires.map((wire) =>
          dot(
            indices.map((index) => terms.of(wire, all[index].offset)),
            indices,
          ),
        ),
      );
    let next = 0;
    const columns = partitions.flatMap((indices) => phase.wires.map(() => (indices.length > 0 ? next++ : NONE)));
    const matrix = { rows: layer.channels, weights: layer.weights, columns: Int32Array.from(columns) };
    return { ...phase, wires: builder.linear(terms, { dots, matrix, ...constants(phase) }) };
  });
  return { spacing: input.spacing, phases };
}

/** Leaves partial sums outside the frames. The next spatial layer's masks clear them, and the pooling skips them. */
export function temporalLayer(
  builder: CircuitBuilder,
  grid: SlotGrid,
  layer: TemporalLayer,
  sensitivity: LayerSensitivity,
  input: ChannelTensor,
  blockInput: ChannelTensor,
): ChannelTensor {
  const gains = { output: sensitivity.output, keySwitch: sensitivity.input, weights: sensitivity.weights };
  builder.begin({ layer: `block ${layer.block + 1} temporal`, part: 'temporal', kind: 'linear', gains });
  const spacing = input.spacing * layer.stride;
  const phases = grid.active(spacing);
  const terms = builder.terms();
  const read = (tensor: ChannelTensor, phase: number, rowShift: number) => {
    const source = tensor.phases.find((candidate) => candidate.phase === phase);
    if (!source) throw new Error(`expected frames in phase ${phase}`);
    return source.wires.map((wire) => terms.of(wire, rowShift * grid.rowSize));
  };
  const columns = phases.flatMap((phase) => [
    ...grid
      .tapSources(layer, input.spacing, phase)
      .flatMap((source) =>
        source ? read(input, source.phase, source.rowShift) : range(layer.inputChannels).fill(NONE),
      ),
    ...(layer.shortcut ? read(blockInput, phase.phase, 0) : []),
  ]);
  const matrix = { rows: layer.channels, weights: withShortcut(layer), columns: Int32Array.from(columns) };
  const biases = phases.flatMap((phase) =>
    range(layer.channels).map((channel) => temporalBias(grid, layer, phase, channel)),
  );
  const wires = builder.linear(terms, { matrix, biases });
  return {
    spacing,
    phases: phases.map((phase, at) => ({
      ...phase,
      wires: wires.slice(at * layer.channels, (at + 1) * layer.channels),
    })),
  };
}

/** The taps' weights, with the shortcut's as further columns. */
function withShortcut({ weights, shortcut, channels }: TemporalLayer): Float64Array {
  if (!shortcut) return weights;
  const width = weights.length / channels;
  const joined = new Float64Array(weights.length + shortcut.weights.length);
  for (let row = 0; row < channels; row++) {
    const start = row * (width + shortcut.channels);
    joined.set(weights.subarray(row * width, (row + 1) * width), start);
    joined.set(shortcut.weights.subarray(row * shortcut.channels, (row + 1) * shortcut.channels), start + width);
  }
  return joined;
}

/** A constant, which needs no encoding, where no frame of the phase is near an end. */
function temporalBias(grid: SlotGrid, layer: TemporalLayer, phase: Phase, channel: number): Plain {
  const bias = layer.bias.subarray(channel * layer.frames, (channel + 1) * layer.frames);
  const middle = bias[phase.entries[phase.entries.length >> 1].frame];
  return phase.entries.every(({ frame }) => bias[frame] === middle)
    ? middle
    : () => grid.fill(phase, (frame) => bias[frame]);
}
