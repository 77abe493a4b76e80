/**
 * The slots of the channel layout. A ciphertext holds one channel of one phase: frame `f` lies in phase `f mod phases`,
 * row `f div phases`. With two phases, two clips of one person, and three joints:
 *
 *             row 0           row 1           row 2           gap
 *   phase 0 | frame 0       | frame 2       | frame 4       | 0 0 0 …
 *   phase 1 | frame 1       | frame 3       | frame 5       | 0 0 0 …
 *             a a a b b b     a a a b b b     a a a b b b      clips a and b, joints in `jointPlaces` order
 *
 * A stride moves nothing: the frames that remain keep their places, `spacing` original frames apart. It leaves whole
 * phases unused where it divides their number, and rows unused where it does not.
 */

import { range } from '../../../common/arrays.js';
import { rotateSlots } from '../../../protocol/packing.js';
import type { Network } from '../../graph/network.js';
import type { ValueType } from '../../graph/node.js';
import { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import { Lanes } from './lanes.js';

/** The frames that one phase holds. */
export interface Phase {
  phase: number;
  /** In order; `frame` counts in the tensor's own frames. */
  entries: { row: number; frame: number }[];
}

/** Where a tap finds its input: in which phase, and how many rows further on. */
export interface TapSource {
  phase: number;
  rowShift: number;
}

export class FrameGrid {
  readonly rows: number;

  constructor(
    readonly frames: number,
    readonly phases: number,
  ) {
    this.rows = Math.ceil(frames / phases);
  }

  /** The phases that hold any frame of a tensor. */
  active(spacing: number): Phase[] {
    const all = range(this.phases).map((phase): Phase => ({ phase, entries: [] }));
    for (let original = 0; original < this.frames; original += spacing) {
      all[original % this.phases].entries.push({ row: Math.floor(original / this.phases), frame: original / spacing });
    }
    return all.filter(({ entries }) => entries.length > 0);
  }

  /** For each tap. Undefined where a tap reads only padding for this phase. */
  tapSources({ kernel, input }: TemporalConvolution, { phase, entries }: Phase): (TapSource | undefined)[] {
    return range(kernel).map((tap) => {
      const target = phase + (tap - (kernel - 1) / 2) * input.spacing;
      const inside = entries.some(
        ({ row }) => row * this.phases + target >= 0 && row * this.phases + target < this.frames,
      );
      const rowShift = Math.floor(target / this.phases);
      return inside ? { phase: target - rowShift * this.phases, rowShift } : undefined;
    });
  }

  /** The rows of zeros needed after the last, so that no tap wraps around onto a frame. */
  gap(network: Network): number {
    let gap = 0;
    for (const layer of network.all(TemporalConvolution)) {
      for (const phase of this.active(layer.spacing)) {
        for (const source of this.tapSources(layer, phase)) gap = Math.max(gap, Math.abs(source?.rowShift ?? 0));
      }
    }
    return gap;
  }
}

/** What one slot holds. */
export interface Place {
  slot: number;
  frame: number;
  joint: number;
  lane: number;
}

/** What shares a position. See lanes.ts, pairs.ts and shared/periodic.ts. */
interface Sharing {
  lanes?: number;
  period?: number;
  twinned?: boolean;
  paired?: boolean;
  interleave?: number;
}

/** Sizes count positions, each of which is `width` slots: one for every lane, for each of two pairs, or for interleaved clips. */
export class SlotGrid extends FrameGrid {
  readonly lanes: Lanes;
  readonly paired: boolean;
  readonly width: number;
  /** Of one clip in one row. */
  readonly clipSize: number;
  readonly rowSize: number;

  constructor(
    { frames, joints, persons }: Pick<ValueType, 'frames' | 'joints' | 'persons'>,
    readonly slots: number,
    phases: number,
    readonly clips: number,
    readonly jointPlaces: number[],
    { lanes = 1, period = lanes, twinned, paired = false, interleave }: Sharing = {},
  ) {
    super(frames, phases);
    this.lanes = new Lanes(lanes, period, twinned);
    this.paired = paired;
    this.width = interleave ?? (paired ? 2 : lanes);
    this.clipSize = persons * joints;
    this.rowSize = clips * this.clipSize;
  }

  /**
   * The slots of a plaintext with `value(frame, joint, lane)` for every clip and person, and zeros elsewhere, rotated
   * left by `shift`.
   */
  fill({ entries }: Phase, value: (frame: number, joint: number, lane: number) => number, shift = 0): Float64Array {
    const values = new Float64Array(this.slots);
    const { width, lanes } = this;
    const body = this.jointPlaces.length * width;
    for (const { row, frame } of entries) {
      const start = row * this.rowSize * width;
      for (const [joint, place] of this.jointPlaces.entries()) {
        for (let at = 0; at < width; at++) values[start + place * width + at] = value(frame, joint, at % lanes.count);
      }
      for (let slot = start + body; slot < start + this.rowSize * width; slot++) values[slot] = values[slot - body];
    }
    return shift === 0 ? values : rotateSlots(values, shift);
  }

  /** The same for a value that differs between persons, in a grid without pairs. */
  fillSlots({ entries }: Phase, value: (place: Place) => number): Float64Array {
    const values = new Float64Array(this.slots);
    const lanes = this.lanes.count;
    const joints = this.jointPlaces.length;
    for (const { row, frame } of entries) {
      for (let body = row * this.rowSize; body < (row + 1) * this.rowSize; body += joints) {
        for (let joint = 0; joint < joints; joint++) {
          for (let at = 0, slot = (body + this.jointPlaces[joint]) * this.width; at < this.width; at++, slot++) {
            values[slot] = value({ slot, frame, joint, lane: at % lanes });
          }
        }
      }
    }
    return values;
  }
}

/** Equal for phases whose frames lie in the same rows, which can then share plaintexts that ignore the frame. */
export function rowPattern({ entries }: Phase): string {
  return entries.map(({ row }) => row).join();
}
