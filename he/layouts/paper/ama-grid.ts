/**
 * The slots of the adjacency-matrix-aware (AMA) layout, the paper's Algorithm 1. A ciphertext belongs to one joint. A
 * channel's clips × persons × frames are padded to a block whose size is a power of two, channels are stacked block
 * after block, and the stack is repeated until the slots are full. With two channels, and two persons of three frames:
 *
 *   | a0 a1 a2 b0 b1 b2 0 0 | a0 a1 a2 b0 b1 b2 0 0 | a0 a1 …   | a0 a1 …   |
 *     channel 0               channel 1               channel 0   channel 1
 *
 * Channels that do not fit go to further ciphertexts, called groups. A stride moves no frame. Where it is even, a second
 * lane of channels takes the slots that it leaves, which halves the groups.
 *
 * A clip that is longer than a ciphertext is split by persons, and then into phases as in channel/grid.ts.
 */

import { range } from '../../../common/arrays.js';
import type { ValueType } from '../../graph/node.js';
import { FrameGrid } from '../channel/grid.js';
import { powerOfTwoFrom, Stack } from './stack.js';

export class AmaGrid extends FrameGrid {
  /** Persons in one ciphertext, and the number of such sets. */
  readonly persons: number;
  readonly personSets: number;
  readonly clipSize: number;
  readonly blockSize: number;
  readonly blocks: number;

  constructor(
    input: ValueType,
    readonly slots: number,
    readonly clips: number,
  ) {
    super(input.frames, Math.ceil(input.frames / slots));
    const fits = (persons: number) => input.persons % persons === 0 && persons * input.frames <= slots;
    this.persons = range(input.persons + 1).findLast(fits) ?? 1;
    this.personSets = input.persons / this.persons;
    this.clipSize = this.persons * this.rows;
    this.blockSize = powerOfTwoFrom(clips * this.clipSize);
    this.blocks = slots / this.blockSize;
  }

  stack({ channels, frames, spacing }: ValueType): Stack {
    const hasRoom = this.phases === 1 && spacing % 2 === 0 && (frames - 0.5) * spacing < this.frames;
    return new Stack(channels, this.blocks, hasRoom && channels > this.blocks ? [0, spacing / 2] : [0]);
  }

  /** Sets the given rows of every clip and person, in one lane of one block. */
  write(values: Float64Array, block: number, lane: number, rows: readonly number[], value: number): void {
    const first = (block % this.blocks) * this.blockSize + lane;
    for (let start = first; start < first + this.clips * this.clipSize; start += this.rows) {
      for (let at = 0; at < rows.length; at++) values[start + rows[at]] = value;
    }
  }

  /** The slots of a plaintext for one group, with `value(channel, index of the row)` in the given rows. */
  fill(stack: Stack, group: number, rows: number[], value: (channel: number, at: number) => number): Float64Array {
    const values = new Float64Array(this.slots);
    for (const [lane, offset] of stack.lanes.entries()) {
      for (let block = 0; block < this.blocks; block++) {
        const channel = stack.channelAt(group, lane, block);
        if (channel >= stack.channels) continue;
        for (const [at, row] of rows.entries()) this.write(values, block, offset, [row], value(channel, at));
      }
    }
    return values;
  }
}
