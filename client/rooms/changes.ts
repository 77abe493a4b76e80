/** What several rooms in one stream tell. */
import type { DetectedEvent, Span } from '../events.js';

export type RoomState = 'ok' | 'fall' | 'blind';

/** Times are in ISO 8601, by this machine's clock. */
export interface RoomChange {
  room: string;
  state: RoomState;
  time: string;
  /** Whether somebody fell and has not been seen up again. It stays true while the room is blind. */
  fallen: boolean;
  /** With `blind`. */
  cause?: string;
  /** With `blind`, once it is known: the time in which a fall may have been missed, and the frames if any came. */
  unexamined?: { from: string; to: string } & Partial<Span>;
  /** With a new fall: its event so far, and when its frames came. After an outage that is well before `time`. */
  event?: DetectedEvent;
  seenAt?: string;
  /** With `fall` after `blind`: this is the fall that was told before. */
  ongoing?: true;
}

export interface RoomStatus {
  /** Undefined until the first change. */
  state: RoomState | undefined;
  fallen: boolean;
  falls: number;
  /** The windows that were answered, that were skipped, and that wait. */
  windows: number;
  skipped: number;
  waiting: number;
  /** Of the newest answer. */
  delaySeconds: number | undefined;
}

/** A time of `performance.now()`, by the wall clock. */
export function wallTime(at: number): string {
  return new Date(Date.now() - (performance.now() - at)).toISOString();
}
