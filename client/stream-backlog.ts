/**
 * What a live stream still owes: windows without an answer, and beats without a pass. Both wait equally long, so every
 * beat that an outage has cost is made up for by a pass, whether or not there are windows for it to carry.
 */
import type { Ticket } from './stream-passes.js';

/** Windows up to this age go first, in the order that they came. Older ones fill the places left, the newest first. */
const FRESH_MS = 1500;

/** What has waited this long while passes were being answered will not be caught up with: the stream is too slow. */
export const BEHIND_MS = 10_000;

export interface Owed {
  since: number;
  /** Set once it has waited through an outage, after which it may wait for the stream's whole limit. */
  held?: boolean;
}

/** What one pass serves. */
export interface PassLoad {
  beat: Owed | undefined;
  tickets: (Ticket & Owed)[];
}

const byAge = (left: Owed, right: Owed) => left.since - right.since;

export class Backlog {
  /** Both have the oldest first. */
  beats: Owed[] = [];
  tickets: (Ticket & Owed)[] = [];
  /** When each camera and each person last got a place, counted in places. */
  private readonly turns = new WeakMap<object, number>();
  private places = 0;
  private lostBeatAt = Number.NEGATIVE_INFINITY;

  /** The windows that need a place. */
  get windows(): number {
    return this.tickets.filter(({ clip }) => clip).length;
  }

  /** At most `places` windows that show somebody, and all those that show nobody. */
  take(places: number, now: number): PassLoad {
    const shown = this.tickets.filter(({ clip }) => clip);
    const fresh = shown.filter(({ since }) => now - since <= FRESH_MS);
    const older = shown.slice(0, shown.length - fresh.length);
    const chosen = new Set<Ticket | undefined>();
    while (chosen.size < Math.min(places, shown.length)) chosen.add(this.nextInTurn(fresh) ?? older.pop());
    return { beat: this.beats.pop(), tickets: this.remove((ticket) => !ticket.clip || chosen.has(ticket)) };
  }

  putBack({ beat, tickets }: PassLoad): void {
    if (beat) this.beats = [...this.beats, beat].sort(byAge);
    this.tickets = [...tickets.splice(0), ...this.tickets].sort(byAge);
  }

  dropBeats(unwanted: (beat: Owed) => boolean, now: number): void {
    if (this.beats.some(unwanted)) this.lostBeatAt = now;
    this.beats = this.beats.filter((beat) => !unwanted(beat));
  }

  /** Whether every beat since then has had its pass, so that only a lack of places can have left a window waiting. */
  hasKeptUp(since: number): boolean {
    return this.beats.length <= 1 && this.lostBeatAt < since;
  }

  remove(unwanted: (ticket: Ticket & Owed) => boolean): (Ticket & Owed)[] {
    const removed = this.tickets.filter(unwanted);
    if (removed.length > 0) this.tickets = this.tickets.filter((ticket) => !unwanted(ticket));
    return removed;
  }

  /** Takes out the window of the camera, and then of the person, that has waited longest for a place. */
  private nextInTurn(fresh: Ticket[]): Ticket | undefined {
    if (fresh.length === 0) return undefined;
    const turn = (who: object) => this.turns.get(who) ?? 0;
    const sooner = (left: Ticket, right: Ticket) =>
      (turn(left.camera) - turn(right.camera) || turn(left.person) - turn(right.person)) < 0;
    const next = fresh.reduce((best, ticket) => (sooner(ticket, best) ? ticket : best));
    fresh.splice(fresh.indexOf(next), 1);
    this.places++;
    this.turns.set(next.camera, this.places).set(next.person, this.places);
    return next;
  }
}
