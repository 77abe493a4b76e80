/** While `watch` itself is stopped or dead, nobody is watched. This names that stretch, as any other in which a room was blind. */
import type { RoomChange } from '../client/rooms.js';
import type { RoomMark } from './state.js';

/** A room that is not blind may still have frames this old that have no answer. */
const UNANSWERED_MS = 5000;

const NOT_RUNNING = 'watch was not running';

export class Downtime {
  private readonly marks = new Map<string, RoomMark>();
  /** The rooms that have not been examined since an earlier run. */
  private readonly open = new Set<string>();

  constructor(rooms: readonly string[], earlier: readonly RoomMark[], now = new Date()) {
    for (const room of rooms) {
      const mark = earlier.find((other) => other.room === room);
      this.marks.set(room, mark ?? { room, examinedUntil: now.toISOString(), fallen: false });
      if (mark) this.open.add(room);
    }
  }

  /**
   * What to say at the start, since a run that was killed has left its rooms looking as they were. Runs that fail again and
   * again say it only once, unless a fall has not cleared.
   */
  atStart(): RoomChange[] {
    const due = [...this.marks.values()].filter(({ room, said, fallen }) => this.open.has(room) && (fallen || !said));
    for (const mark of due) mark.said = true;
    return due.map(({ room }) => this.blind(room, new Date().toISOString()));
  }

  /** The change, and before a room's first answer the stretch that this ends. */
  around(change: RoomChange): RoomChange[] {
    const { room, state, time } = change;
    const mark = this.marks.get(room);
    if (mark && !this.open.has(room)) mark.fallen = change.fallen;
    if (!mark || state === 'blind' || !this.open.delete(room)) return [change];
    const stretch = { ...this.blind(room, time), unexamined: { from: mark.examinedUntil, to: time } };
    this.marks.set(room, { room, examinedUntil: time, fallen: change.fallen });
    return [stretch, change];
  }

  /** Moves on the marks of the rooms that are being examined. Those that have `ended` need none. */
  advance(statusOf: (room: string) => { state: string | undefined; fallen: boolean } | 'ended'): RoomMark[] {
    const examinedUntil = new Date(Date.now() - UNANSWERED_MS).toISOString();
    for (const room of this.marks.keys()) {
      const status = statusOf(room);
      if (status === 'ended') this.marks.delete(room);
      else if (!this.open.has(room) && (status.state === 'ok' || status.state === 'fall')) {
        this.marks.set(room, { room, examinedUntil, fallen: status.fallen });
      }
    }
    return [...this.marks.values()];
  }

  private blind(room: string, time: string): RoomChange {
    const fallen = this.marks.get(room)?.fallen ?? false;
    const cause = fallen
      ? `${NOT_RUNNING}; a fall had not cleared when it stopped, so look into the room`
      : NOT_RUNNING;
    return { room, state: 'blind', time, fallen, cause };
  }
}
