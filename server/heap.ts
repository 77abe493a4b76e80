/**
 * V8 counts buffers against the limit of its heap, and for a small heap that limit lies only a few MB above what is live. A
 * process through which requests flow then collects its whole heap every few dozen of them, which took a third of the
 * server's time. With more room, the buffers die young, which costs next to nothing.
 */
import { setFlagsFromString } from 'node:v8';

/** For a process that does nothing but serve. Its heap may then grow to three times what is live. */
export function makeRoomForBuffers(): void {
  setFlagsFromString('--heap-growing-percent=200');
}
