/**
 * The slots of the dense layout. The request is one ciphertext, with a row for each frame, and in a row a column for each
 * person, joint and channel. Its trace repeats it in every period. With two joints, and channels x and y:
 *
 *             frame 0       frame 1
 *   input   | x0 y0 x1 y1 | x0 y0 x1 y1 | … 0 0 |  the same again  | …
 *   output  | a0 b0 a1 b1 | e0 f0 e1 f1 | … 0 0 |  c0 d0 c1 d1 | … | …
 *
 * An output value lies next to the inputs that it reads. Its channels take a joint's columns first, then the periods, then
 * the rows that a stride frees, and then further ciphertexts. Every place is `interleave` slots, one for each clip.
 */
import { range } from '../../../common/arrays.js';
import { type Packing, slotAxis, wrapSlot } from '../../../protocol/packing.js';
import type { GraphConvolution } from '../../graph/operations/graph-convolution.js';
import type { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import { interleaveFor } from '../shared/periodic.js';

/** A graph convolution of the request that only mixes joints, and the temporal convolution that reads it. */
export interface FirstBlock {
  spatial: GraphConvolution;
  temporal: TemporalConvolution;
}

/** What one slot of the output holds. It lies `row` rows and `column` columns after its joint's first input. */
export interface OutputValue {
  channel: number;
  frame: number;
  joint: number;
  row: number;
  column: number;
}

/** The slots that the request takes. */
export function usedSlots({ spatial, temporal }: FirstBlock, clips: number): number {
  const { persons, joints, channels } = spatial.input;
  return temporal.frames * temporal.stride * persons * joints * channels * interleaveFor(clips);
}

export class DenseGrid {
  readonly interleave: number;
  readonly rowSlots: number;
  readonly ciphertexts: number;
  /**
   * How far from its own place an output reads, in rising order. The output is displaced by the first of each, so that
   * all rotations go one way, and two keys serve them all.
   */
  readonly rowOffsets: number[];
  readonly columnOffsets: number[];
  private readonly periods: number;

  constructor(
    private readonly block: FirstBlock,
    readonly slots: number,
    private readonly period: number,
    readonly clips: number,
    private readonly jointPlaces: number[],
  ) {
    const { spatial, temporal } = block;
    const { persons, joints, channels } = spatial.input;
    this.interleave = interleaveFor(clips);
    this.rowSlots = persons * joints * channels * this.interleave;
    this.periods = slots / period;
    const rows = Math.ceil(temporal.channels / (channels * this.periods));
    this.ciphertexts = Math.ceil(rows / temporal.stride);
    const reach = (temporal.kernel - 1) / 2;
    this.rowOffsets = between(-reach - (Math.min(rows, temporal.stride) - 1), reach);
    const distances = new Set([0]);
    for (const [at, entry] of spatial.adjacency.entries()) {
      if (entry !== 0) distances.add(jointPlaces[Math.floor(at / joints) % joints] - jointPlaces[at % joints]);
    }
    this.columnOffsets = between(
      Math.min(...distances) * channels - (Math.min(channels, temporal.channels) - 1),
      Math.max(...distances) * channels + channels - 1,
    );
  }

  get inputPacking(): Packing['input'] {
    const { channels, frames, joints, persons } = this.block.spatial.input;
    const jointSlots = channels * this.interleave;
    return {
      clips: slotAxis(this.clips, 1),
      channels: slotAxis(channels, this.interleave),
      frames: slotAxis(frames, this.rowSlots),
      joints: this.jointPlaces.map((place) => [0, place * jointSlots]),
      persons: slotAxis(persons, joints * jointSlots),
      copies: [[0, 0]],
    };
  }

  /** A plaintext for output ciphertext `index`, with zeros where that holds nothing, moved `shift` slots to the right. */
  fill(index: number, value: (held: OutputValue, slot: number) => number, shift = 0): Float64Array {
    const { interleave, rowSlots, periods, slots } = this;
    const { channels: width, joints, persons } = this.block.spatial.input;
    const { channels, frames, stride } = this.block.temporal;
    const capacity = width * periods * stride;
    const displacement = this.rowOffsets[0] * rowSlots + this.columnOffsets[0] * interleave + shift;
    const values = new Float64Array(slots);
    for (let channel = index * capacity; channel < Math.min(channels, (index + 1) * capacity); channel++) {
      const column = channel % width;
      const row = Math.floor(channel / (width * periods)) % stride;
      const start = (Math.floor(channel / width) % periods) * this.period + displacement;
      for (let frame = 0; frame < frames; frame++) {
        for (let body = 0; body < persons * joints; body++) {
          const joint = body % joints;
          const place = (body - joint + this.jointPlaces[joint]) * width + column;
          const first = wrapSlot(start + (frame * stride + row) * rowSlots + place * interleave, slots);
          const held = { channel, frame, joint, row, column };
          for (let slot = first; slot < first + this.clips; slot++) values[slot] = value(held, slot);
        }
      }
    }
    return values;
  }

  /** For an output value, the weight of the input that lies so many rows and columns from it. */
  weightsAt(rowOffset: number, columnOffset: number): (held: OutputValue) => number {
    const { spatial, temporal } = this.block;
    const { channels, joints } = spatial.input;
    const reach = (temporal.kernel - 1) / 2;
    const jointAt = range(joints).map((place) => this.jointPlaces.indexOf(place));
    return ({ channel, frame, joint, row, column }) => {
      const tap = row + rowOffset + reach;
      const source = jointAt[this.jointPlaces[joint] + Math.floor((column + columnOffset) / channels)];
      const isRead = tap >= 0 && tap < temporal.kernel && temporal.tapFrame(frame, tap) !== undefined;
      if (source === undefined || !isRead) return 0;
      const input = wrapSlot(column + columnOffset, channels);
      let weight = tap === reach && source === joint ? (temporal.shortcut?.filters.at(channel, 0, input) ?? 0) : 0;
      for (let partition = 0; partition < spatial.partitions; partition++) {
        const entry = spatial.adjacency[(partition * joints + source) * joints + joint];
        weight += entry * temporal.filters.at(channel, tap, partition * channels + input);
      }
      return weight;
    };
  }
}

function between(first: number, last: number): number[] {
  return range(last - first + 1).map((at) => first + at);
}
