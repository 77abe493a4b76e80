/** Frames from a table that arrives through a pipe, and whether they come from a camera or from a file. */
import { setTimeout } from 'node:timers/promises';
import { spanOf } from '../../client/events.js';
import type { StreamOptions } from '../../client/stream.js';
import type { Frame } from '../../client/stream-frames.js';
import type { Observer } from '../../common/progress.js';
import type { InputSpec } from '../../data/prepare/preprocess.js';
import type { ReadOptions } from '../../data/readers/options.js';
import { streamTable } from '../../data/readers/table/stream.js';
import type { Mark } from '../../data/windows/clock.js';

/** Input that ends within this time of its first byte, or brings this much, is faster than any camera. */
const PROBE_MS = 250;
const PROBE_BYTES = 1e6;

/** Fewer bad rows in a row are bridged like any frame that a camera drops. */
const BAD_ROWS_LOST = 5;
/** After so many, only every thousandth is noted. */
const BAD_ROWS_NOTED = 10;

export interface FrameInput {
  frames: AsyncIterable<Frame>;
  pace: 'live' | 'short file' | 'long file';
}

/** A bad row ends a file with an error. Live frames go on without it. */
export async function openTableInput(
  input: AsyncIterable<Uint8Array>,
  source: string,
  model: InputSpec,
  options: ReadOptions & Observer & Pick<StreamOptions, 'live' | 'onUnexamined'>,
): Promise<FrameInput> {
  const { chunks, pace } = await probe(input);
  const bad = { inAll: 0, inARow: 0, cause: '' };
  const onBadRow = ({ message }: Error) => {
    if (bad.inARow++ === 0) bad.cause = message;
    if (++bad.inAll > BAD_ROWS_NOTED && bad.inAll % 1000 > 0) return;
    options.onNotice?.(`${message}. The row is left out${bad.inAll > 1 ? `, as ${bad.inAll} have been` : ''}`);
  };
  let last: Mark | undefined;
  const nameBadRows = (next: Mark) => {
    const cause = `${bad.inARow} rows cannot be read, from ${bad.cause}`;
    if (bad.inARow >= BAD_ROWS_LOST) options.onUnexamined?.({ ...spanOf(last ?? next, next), cause, windows: 0 });
    [bad.inARow, last] = [0, next];
  };
  const reading = { ...options, ...((options.live ?? pace === 'live') && { onBadRow }) };
  async function* frames(): AsyncGenerator<Frame> {
    for await (const { number, seconds, recording, bodies } of streamTable(chunks, source, reading)) {
      nameBadRows({ number, seconds });
      // A model of several persons sees them together.
      const people = bodies.map(({ clip, track }) => ({ points: clip, track: model.persons > 1 ? undefined : track }));
      yield { number, seconds, recording, people };
    }
    nameBadRows({ number: (last?.number ?? 0) + bad.inARow });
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
