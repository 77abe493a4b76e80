/** Frames from a table that arrives through a pipe, and whether they come from a camera or from a file. */
import { setTimeout } from 'node:timers/promises';
import type { Frame } from '../../client/stream-frames.js';
import type { Observer } from '../../common/progress.js';
import type { InputSpec } from '../../data/prepare/preprocess.js';
import type { ReadOptions } from '../../data/readers/options.js';
import { streamTable } from '../../data/readers/table/stream.js';

/** Input that ends within this time of its first byte, or brings this much, is faster than any camera. */
const PROBE_MS = 250;
const PROBE_BYTES = 1e6;

export interface FrameInput {
  frames: AsyncIterable<Frame>;
  pace: 'live' | 'short file' | 'long file';
}

export async function openTableInput(
  input: AsyncIterable<Uint8Array>,
  source: string,
  model: InputSpec,
  options: ReadOptions & Observer,
): Promise<FrameInput> {
  const { chunks, pace } = await probe(input);
  async function* frames(): AsyncGenerator<Frame> {
    for await (const { number, seconds, recording, bodies } of streamTable(chunks, source, options)) {
      // A model of several persons sees them together.
      const people = bodies.map(({ clip, track }) => ({ points: clip, track: model.persons > 1 ? undefined : track }));
      yield { number, seconds, recording, people };
    }
  }
  return { frames: frames(), pace };
}

/** Reads ahead for a moment. `chunks` is the whole input. */
async function probe(
  input: AsyncIterable<Uint8Array>,
): Promise<{ chunks: AsyncIterable<Uint8Array>; pace: FrameInput['pace'] }> {
  const iterator = input[Symbol.asyncIterator]();
  const early: Uint8Array[] = [];
  let next = iterator.next();
  let result: IteratorResult<Uint8Array> | undefined = await next;
  const deadline = setTimeout(PROBE_MS, undefined);
  for (let bytes = 0; result && !result.done && bytes < PROBE_BYTES; result = await Promise.race([next, deadline])) {
    early.push(result.value);
    bytes += result.value.length;
    next = iterator.next();
  }
  async function* chunks() {
    try {
      yield* early.splice(0);
      for (let rest = await next; !rest.done; rest = await iterator.next()) yield rest.value;
    } finally {
      void iterator.return?.();
    }
  }
  return { chunks: chunks(), pace: result ? (result.done ? 'short file' : 'long file') : 'live' };
}
