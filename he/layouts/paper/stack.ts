/**
 * Several channels in one ciphertext, as the AMA and Fast-HEAR layouts have them: in blocks of slots, and in lanes, which
 * are the slots that a stride frees between frames. Channels that do not fit go to further ciphertexts, called groups.
 */
import type { TemporalConvolution } from '../../graph/operations/temporal-convolution.js';
import type { FrameGrid, Phase } from '../channel/grid.js';

export function powerOfTwoFrom(least: number): number {
  return 2 ** Math.ceil(Math.log2(least));
}

/** Which channel of a tensor lies where. */
export class Stack {
  /** Blocks after which the channels repeat. */
  readonly width: number;
  readonly groups: number;

  constructor(
    readonly channels: number,
    blocks: number,
    /** The slot of each lane, relative to its frame's. */
    readonly lanes: number[],
  ) {
    this.width = Math.min(blocks, powerOfTwoFrom(channels));
    this.groups = Math.ceil(channels / (this.width * lanes.length));
  }

  /** `channels` or more where the place is empty. */
  channelAt(group: number, lane: number, block: number): number {
    return (group * this.lanes.length + lane) * this.width + (block % this.width);
  }
}

/** The frames in `rows` receive those `shift` rows further on, through a matrix of weights over channels. */
export interface Tap {
  shift: number;
  rows: number[];
  weight: (output: number, input: number) => number;
}

export function rowsOf({ entries }: Phase): number[] {
  return entries.map(({ row }) => row);
}

/** What `output` takes from phase `phase` of each of a layer's inputs. */
export function temporalTaps(
  grid: FrameGrid,
  layer: TemporalConvolution,
  output: Phase,
  phase: number,
): { branch: number; taps: Tap[] }[] {
  const { filters, shortcut } = layer;
  const taps = grid.tapSources(layer, output).flatMap((source, tap): Tap[] => {
    if (source?.phase !== phase) return [];
    const rows = output.entries.filter(({ frame }) => layer.tapFrame(frame, tap) !== undefined).map(({ row }) => row);
    return [{ shift: source.rowShift, rows, weight: (row, column) => filters.at(row, tap, column) }];
  });
  const reads = taps.length > 0 ? [{ branch: 0, taps }] : [];
  if (!shortcut || output.phase !== phase) return reads;
  const weight: Tap['weight'] = (row, column) => shortcut.filters.at(row, 0, column);
  return [...reads, { branch: 1, taps: [{ shift: 0, rows: rowsOf(output), weight }] }];
}

/** A tap needs a shift for each pair of lanes, and pairs that need the same shift share a plaintext. All are in slots. */
export function tapsByShift<Own extends { shift: number }>(from: Stack, to: Stack, taps: Own[]) {
  const found = new Map<number, { tap: Own; fromLane: number; toLane: number }[]>();
  for (const tap of taps) {
    for (const [fromLane, fromOffset] of from.lanes.entries()) {
      for (const [toLane, toOffset] of to.lanes.entries()) {
        const shift = tap.shift + fromOffset - toOffset;
        found.set(shift, [...(found.get(shift) ?? []), { tap, fromLane, toLane }]);
      }
    }
  }
  return [...found];
}
