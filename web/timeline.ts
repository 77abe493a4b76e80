/** The class of each window along the time, with a lane for each person. */
import type { WindowAnswer } from '../client/stream.js';
import { make, part } from './dom.js';

/** The timeline grows with the source, and then slides. */
const SHOWN_SECONDS = { least: 10, most: 30 };

/** Windows of one class that follow each other, in seconds. */
interface Stretch {
  className: string | null;
  from: number;
  to: number;
}

export interface Palette {
  background: string | null | undefined;
  colourOf(className: string): string;
}

export class TimelineView {
  private readonly lanes = new Map<string | undefined, Stretch[]>();
  /** One recording follows another, though each has its own times. */
  private readonly offsets = new Map<string | undefined, number>();
  private end = 0;

  constructor(private readonly palette: Palette) {}

  static clear(): void {
    for (const id of ['timeline', 'axis']) part(id).replaceChildren();
  }

  /** A window speaks for its middle, and for the time since the one before, if they overlap. */
  add({ className, recording, track, startSeconds = 0, endSeconds = 0 }: WindowAnswer): void {
    const offset = this.offsets.get(recording) ?? (this.offsets.size > 0 ? this.end - startSeconds : 0);
    this.offsets.set(recording, offset);
    const [start, middle] = [offset + startSeconds, offset + (startSeconds + endSeconds) / 2];
    const lane = this.lanes.get(track) ?? [];
    // Windows that are caught up on come after newer ones.
    const place = lane.findLastIndex(({ to }) => to <= middle) + 1;
    const last: Stretch | undefined = lane[place - 1];
    const joined = last !== undefined && last.to >= 2 * start - middle;
    if (joined && last.className === className) last.to = middle;
    else lane.splice(place, 0, { className, from: joined ? last.to : start, to: middle });
    this.lanes.set(track, lane);
    this.end = Math.max(this.end, offset + endSeconds);
    this.draw();
  }

  private draw(): void {
    const { background, colourOf } = this.palette;
    const length = Math.min(SHOWN_SECONDS.most, Math.max(SHOWN_SECONDS.least, this.end));
    const start = Math.max(0, this.end - length);
    for (const [name, stretches] of this.lanes) {
      while (stretches[0]?.to < start) stretches.shift();
      if (stretches.length === 0) this.lanes.delete(name);
    }
    const across = (seconds: number) => `${(100 * seconds) / length}%`;
    const bar = ({ className, from, to }: Stretch) => {
      if (className === null) return [];
      const place = { left: across(Math.max(0, from - start)), width: across(to - Math.max(from, start)) };
      const text = className === background ? [] : [make('small', [className])];
      return [Object.assign(make('span', text, { ...place, '--colour': colourOf(className) }), { title: className })];
    };
    part('timeline').replaceChildren(...[...this.lanes.values()].map((lane) => make('div', lane.flatMap(bar))));
    part('axis').replaceChildren(...[start, start + length].map((time) => make('span', [`${time.toFixed(0)} s`])));
  }
}
