/**
 * Slides a window along the frames of one recording, for each person in it. All windows end on a common beat, every
 * `hop` frames, so that when they come says nothing of who is there.
 */
import type { Clip } from '../data/dataset.js';
import { GapWatch, joinFrames, longestSkip, showsBody, showsEnough } from '../data/windows/frames.js';
import type { Windowing } from '../data/windows/schema.js';

/** When a frame was taken. */
export interface Mark {
  number: number;
  seconds?: number;
}

/** One person, from when they appear until they leave or the recording breaks. */
export interface Appearance {
  recording?: string;
  track?: string;
}

export interface Window {
  /** The same object for all windows of an appearance. */
  of: Appearance;
  /** Its first frame, counted from the start of the appearance. */
  offset: number;
  marks: Mark[];
  /** Undefined where too few frames show somebody. */
  clip: Clip | undefined;
}

/** A window, or the end of an appearance. */
export type Step = Window | { ended: Appearance };

interface Person {
  appearance: Appearance;
  /** The latest frames, at most a window of them. */
  frames: { mark: Mark; bodies: Clip[] }[];
  seen: number;
  /** How many frames had been seen at the last window. */
  covered: number;
  /** Frames of the recording since the last with this person. */
  absent: number;
}

export class Slider {
  private readonly people = new Map<string | undefined, Person>();
  private readonly gaps: GapWatch;
  private count = 0;
  private tracked = false;

  constructor(
    readonly recording: string | undefined,
    private readonly windowing: Windowing,
  ) {
    this.gaps = new GapWatch(windowing.frames);
  }

  /** The number that the next frame has if it is given none. */
  get nextNumber(): number {
    return this.count;
  }

  /** Takes a frame's bodies by their tracks. Each body is a clip of one frame. */
  push(mark: Mark, tracks: Map<string | undefined, Clip[]>): { steps: Step[]; beat: boolean } {
    const { frames, hop } = this.windowing;
    const steps = this.gaps.breaksAt(mark.number) ? this.end() : [];
    this.tracked ||= [...tracks.keys()].some((track) => track !== undefined);
    const present = tracks.size > 0 || this.tracked ? tracks : new Map([[undefined, []]]);
    for (const [track, person] of this.people) {
      if (!present.has(track) && ++person.absent >= longestSkip(frames)) steps.push(...this.leave(person));
    }
    for (const [track, bodies] of present) {
      const person = this.people.get(track) ?? this.arrive(track);
      if (person.frames.push({ mark, bodies: bodies.filter((body) => showsBody(body, 0)) }) > frames) {
        person.frames.shift();
      }
      person.seen++;
      person.absent = 0;
    }
    this.count++;
    const beat = this.count >= frames && (this.count - frames) % hop === 0;
    for (const person of beat ? this.people.values() : []) {
      if (person.seen >= frames && person.seen > person.covered) steps.push(this.windowOf(person));
    }
    return { steps, beat };
  }

  /** Everybody leaves. */
  end(): Step[] {
    return [...this.people.values()].flatMap((person) => this.leave(person));
  }

  private arrive(track: string | undefined): Person {
    const { recording } = this;
    const appearance = { ...(recording !== undefined && { recording }), ...(track !== undefined && { track }) };
    const person = { appearance, frames: [], seen: 0, covered: 0, absent: 0 };
    this.people.set(track, person);
    return person;
  }

  /** Frames since the last beat get a window of their own. */
  private leave(person: Person): Step[] {
    this.people.delete(person.appearance.track);
    const last = person.seen > person.covered ? this.windowOf(person) : undefined;
    return [...(last?.clip ? [last] : []), { ended: person.appearance }];
  }

  private windowOf(person: Person): Window {
    const { appearance, frames, seen } = person;
    person.covered = seen;
    const shown = frames.filter(({ bodies }) => bodies.length > 0).length;
    // A recording may be shorter than a window, but a track of a few frames is the tracker's mistake.
    const enough = showsEnough(shown, appearance.track === undefined ? frames.length : this.windowing.frames);
    return {
      of: appearance,
      offset: seen - frames.length,
      marks: frames.map(({ mark }) => mark),
      clip: enough ? joinFrames(frames.map(({ bodies }) => bodies)) : undefined,
    };
  }
}
