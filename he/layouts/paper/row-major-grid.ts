/**
 * The slots of the row-major layout, the paper's baseline. A ciphertext holds one channel of one person, frame after
 * frame, with the joints in their own order. They are those of channel/grid.ts with one person, so further clips share a
 * row where there is room, and a long clip is split into phases.
 *
 * A stride leaves rows unused. Fast-HEAR fills them with lanes of further channels. After a stride of 2, with channels
 * c and d of three joints:
 *
 *               frame 0               frame 2
 *   row-major | c0 c1 c2 |  .  .  . | c0 c1 c2 |  .  .  . | 0 0 0 …     and another ciphertext for d
 *   Fast-HEAR | c0 c1 c2 | d0 d1 d2 | c0 c1 c2 | d0 d1 d2 | 0 0 0 …
 */

import { range } from '../../../common/arrays.js';
import type { ValueType } from '../../graph/node.js';
import type { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import type { Phase, TapSource } from '../channel/grid.js';
import { SlotGrid } from '../channel/grid.js';
import { Stack } from './stack.js';

export interface RowShape {
  phases: number;
  clips: number;
  /** Whether channels fill the rows that a stride frees. */
  packed: boolean;
}

function greatestCommonDivisor(left: number, right: number): number {
  return right === 0 ? left : greatestCommonDivisor(right, left % right);
}

/** Each person has phases of their own, numbered after those of the person before. */
export class RowGrid extends SlotGrid {
  private readonly packed: boolean;

  constructor(
    private readonly input: ValueType,
    slots: number,
    { phases, clips, packed }: RowShape,
  ) {
    super({ ...input, persons: 1 }, slots, phases, clips, range(input.joints));
    this.packed = packed;
  }

  override active(spacing: number): Phase[] {
    const own = super.active(spacing);
    return range(this.input.persons).flatMap((person) =>
      own.map(({ phase, entries }) => ({ phase: person * this.phases + phase, entries })),
    );
  }

  override tapSources(layer: TemporalConvolution, { phase, entries }: Phase): (TapSource | undefined)[] {
    const first = phase - (phase % this.phases);
    return super
      .tapSources(layer, { phase: phase - first, entries })
      .map((source) => source && { ...source, phase: first + source.phase });
  }

  /** The first person's phases of a tensor. */
  ownPhases({ spacing }: ValueType): Phase[] {
    return super.active(spacing);
  }

  stack({ channels, spacing }: ValueType): Stack {
    const rowStep = spacing / greatestCommonDivisor(spacing, this.phases);
    const lanes = range(this.packed ? Math.min(rowStep, channels) : 1).map((lane) => lane * this.rowSize);
    return new Stack(channels, 1, lanes);
  }

  /** The rows that a tensor may reach: its last frame's lanes can lie past the clip's end. */
  usedRows(tensor: ValueType): number {
    const lastRow = Math.max(...this.ownPhases(tensor).map(({ entries }) => entries[entries.length - 1].row));
    return lastRow + this.stack(tensor).lanes.length;
  }

  /** Adds a value for each joint to the given rows of every clip, in the lane that lies `lane` slots on. */
  add(values: Float64Array, lane: number, rows: readonly number[], joints: readonly number[]): void {
    for (const row of rows) {
      const first = row * this.rowSize + lane;
      for (let start = first; start < first + this.rowSize; start += joints.length) {
        for (let joint = 0; joint < joints.length; joint++) values[start + joint] += joints[joint];
      }
    }
  }

  /** The slots of a plaintext for one group of a tensor, which is zero where the group holds nothing. */
  fillGroup(stack: Stack, group: number, phase: Phase, value: SlotValue): Float64Array {
    const values = new Float64Array(this.slots);
    for (const [lane, offset] of stack.lanes.entries()) {
      const channel = stack.channelAt(group, lane, 0);
      if (channel >= stack.channels) continue;
      for (const { row, frame } of phase.entries) {
        const joints = this.jointPlaces.map((joint) => value(channel, frame, joint));
        this.add(values, offset, [row], joints);
      }
    }
    return values;
  }
}

export type SlotValue = (channel: number, frame: number, joint: number) => number;
