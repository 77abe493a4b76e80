/**
 * Slides a window along the frames of one recording, for each person in it. All windows end on a common beat, every
 * `hop` frames, so that when they come says nothing of who is there. Where windows go by the clock, the frames are
 * first resampled to its ticks.
 */
import { range } from '../common/arrays.js';
import type { Clip } from '../data/dataset.js';
import { type Mark, Resampler, type Tick, type Tracks } from '../data/windows/clock.js';
import { fillFrames, GapWatch, joinFrames, longestSkip, showsBody, showsEnough } from '../data/windows/frames.js';
import { ASSUMED_FPS, tickSeconds, type Windowing } from '../data/windows/schema.js';
import type { InputNotes } from './stream-notes.js';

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
export type SlideStep = Window | { ended: Appearance };

interface Person {
  appearance: Appearance;
  /** The latest frames, at most a window of them. */
  frames: { mark: Mark; bodies: Clip[] }[];
  seen: number;
  /** How many frames had been seen at the last window. */
  covered: number;
  /** Frames of the recording since the last with this person. */
  absent: number;
  /** Whether the frames so far have had their last windows. */
  flushed?: boolean;
}

export class Slider {
  private readonly people = new Map<string | undefined, Person>();
  private readonly resampler: Resampler | undefined;
  /** For windows that are counted in rows. */
  private readonly gaps: Record<keyof Mark, GapWatch>;
  private pushed = 0;
  private count = 0;
  private tracked = false;

  constructor(
    readonly recording: string | undefined,
    private readonly windowing: Windowing,
    private readonly notes?: InputNotes,
  ) {
    const tick = tickSeconds(windowing);
    this.resampler = tick ? new Resampler(tick, tick * (windowing.frames - 1)) : undefined;
    this.gaps = { number: new GapWatch(windowing.frames), seconds: new GapWatch(windowing.frames) };
  }

  /** The number that the next frame has if it is given none. */
  get nextNumber(): number {
    return this.pushed;
  }

  /** `beats` is how many this frame has reached: more than one only if frames are further apart than a hop. */
  push(mark: Mark, tracks: Tracks): { steps: SlideStep[]; beats: number } {
    this.pushed++;
    this.tracked ||= [...tracks.keys()].some((track) => track !== undefined);
    return this.slide(this.ticksOf(mark, tracks));
  }

  private slide(ticks: Tick[]): { steps: SlideStep[]; beats: number } {
    const steps: SlideStep[] = [];
    let beats = 0;
    for (const tick of ticks) {
      if (tick.afterGap) steps.push(...this.everybodyLeaves());
      steps.push(...this.advance(tick.mark, tick.tracks));
      if (!this.isBeat(++this.count)) continue;
      beats++;
      for (const person of this.people.values()) steps.push(...this.windowOnBeat(person));
    }
    return { steps, beats };
  }

  /** The last windows, as if everybody left. But all keep their frames, in case the next ones follow on from them. */
  flush(): SlideStep[] {
    this.resampler?.forget();
    return [...this.people.values()].flatMap((person) => {
      const steps = this.leave({ ...person, frames: [...person.frames] });
      this.people.set(person.appearance.track, { ...person, appearance: { ...person.appearance }, flushed: true });
      return steps;
    });
  }

  /** Everybody leaves, and the recording is over. */
  end(): SlideStep[] {
    const steps = [...this.slide(this.resampler?.end() ?? []).steps, ...this.everybodyLeaves()];
    this.notes?.rate(this.resampler?.rate(2), this.recording);
    this.notes?.ended(this.recording);
    return steps;
  }

  private ticksOf(mark: Mark, tracks: Tracks): Tick[] {
    const { resampler, gaps, notes } = this;
    if (!resampler) {
      // Rows that are written in a burst may share a time, or nearly, so a jump also has to be long.
      const jumps = mark.seconds !== undefined && gaps.seconds.breaksAt(mark.seconds, 1);
      return [{ mark, tracks, afterGap: gaps.number.breaksAt(mark.number) || jumps }];
    }
    if (mark.seconds === undefined) notes?.untimed();
    const ticks = resampler.push(mark, mark.seconds ?? mark.number / (this.windowing.fps ?? ASSUMED_FPS), tracks);
    if (ticks.length > 0) notes?.rate(resampler.rate(), this.recording);
    return ticks;
  }

  /** A padded window comes as soon as half of it is there. */
  private isBeat(count: number): boolean {
    const { frames, hop, padded } = this.windowing;
    return count >= (padded ? frames / 2 : frames) && (count - frames) % hop === 0;
  }

  private advance(mark: Mark, tracks: Tracks): SlideStep[] {
    const steps: SlideStep[] = [];
    const present = tracks.size > 0 || this.tracked ? tracks : new Map([[undefined, []]]);
    for (const [track, person] of this.people) {
      if (present.has(track)) continue;
      if (++person.absent >= longestSkip(this.windowing.frames)) steps.push(...this.leave(person));
      else if (this.windowing.padded) this.add(person, mark, []);
    }
    for (const [track, bodies] of present) {
      const person = this.people.get(track) ?? this.arrive(track, mark);
      this.add(person, mark, bodies);
      person.absent = 0;
    }
    return steps;
  }

  private add(person: Person, mark: Mark, bodies: Clip[]): void {
    const shown = bodies.filter((body) => showsBody(body, 0));
    if (person.frames.push({ mark, bodies: shown }) > this.windowing.frames) person.frames.shift();
    person.seen++;
    person.flushed = false;
  }

  private arrive(track: string | undefined, mark: Mark): Person {
    const { recording, windowing } = this;
    const appearance = { ...(recording !== undefined && { recording }), ...(track !== undefined && { track }) };
    const frames = range(windowing.padded ? windowing.frames : 0).map(() => ({ mark, bodies: [] }));
    const person = { appearance, frames, seen: frames.length, covered: frames.length, absent: 0 };
    this.people.set(track, person);
    return person;
  }

  private windowOnBeat(person: Person): Window[] {
    if (person.seen < this.windowing.frames || person.seen === person.covered) return [];
    const window = this.windowOf(person);
    // A track that is only coming or going is no empty room.
    return this.windowing.padded && person.appearance.track !== undefined && !window.clip ? [] : [window];
  }

  private everybodyLeaves(): SlideStep[] {
    return [...this.people.values()].flatMap((person) => this.leave(person));
  }

  /** Frames since the last beat get a window of their own. Padded windows go on until the last frame is their middle. */
  private leave(person: Person): SlideStep[] {
    const { frames, padded } = this.windowing;
    this.people.delete(person.appearance.track);
    if (person.flushed) return [];
    const last = !padded && person.seen > person.covered ? [this.windowOf(person)] : [];
    for (let later = 1; padded && 2 * later <= frames; later++) {
      this.add(person, person.frames[frames - 1].mark, []);
      if (this.isBeat(this.count + later)) last.push(this.windowOf(person));
    }
    return [...last.filter(({ clip }) => clip), { ended: person.appearance }];
  }

  private windowOf(person: Person): Window {
    const { appearance, frames, seen } = person;
    person.covered = seen;
    const bodies = frames.map((frame) => frame.bodies);
    const shown = bodies.filter(({ length }) => length > 0).length;
    // A recording may be shorter than a window, but a track of a few frames is the tracker's mistake.
    const enough = showsEnough(shown, appearance.track === undefined ? frames.length : this.windowing.frames);
    const clip = enough ? joinFrames(this.windowing.padded ? fillFrames(bodies) : bodies) : undefined;
    if (clip) this.notes?.window(clip, this.recording);
    return { of: appearance, offset: seen - frames.length, marks: frames.map(({ mark }) => mark), clip };
  }
}
