/** A camera never ends: whatever happens to it, it is opened again. */
import type { Frame } from '../../../client/stream-frames.js';
import { pause } from '../../../client/waiting.js';
import { messageOf } from '../../../common/errors.js';

const RECONNECT_MS = { first: 500, longest: 10_000 };

/** After a connection that lasted this long, the next attempt comes quickly again. */
const STEADY_MS = 10_000;

export interface CameraRoom {
  push(frame: Frame): void;
  /** The source is down, until its next frame. */
  interrupt(cause: string): void;
}

export async function feedForEver(
  open: () => Promise<AsyncIterable<Frame>>,
  room: CameraRoom,
  signal: AbortSignal,
): Promise<void> {
  for (let delay = RECONNECT_MS.first; !signal.aborted; delay = Math.min(RECONNECT_MS.longest, 2 * delay)) {
    let firstFrameAt = Number.POSITIVE_INFINITY;
    let cause = 'the camera has closed its stream';
    try {
      for await (const frame of await open()) {
        firstFrameAt = Math.min(firstFrameAt, performance.now());
        room.push(frame);
      }
    } catch (error) {
      cause = messageOf(error);
    }
    if (signal.aborted) return;
    room.interrupt(cause);
    if (performance.now() - firstFrameAt >= STEADY_MS) delay = RECONNECT_MS.first;
    await pause(delay, signal).catch(() => undefined);
  }
}
