/**
 * Whether somebody who fell is up again. A model of falls cannot say, as lying still is no fall either, so this is judged
 * on the client from the pose alone. The window of the fall shows how tall the person stood before it, and which way up.
 * The second coordinate is the vertical one, in a picture and for a depth sensor alike.
 */
import { range, sum } from '../../common/arrays.js';
import type { Clip } from '../../data/dataset.js';

/** An upright body's joints spread this many times further in height than in width. */
const SLIMNESS = 1.5;

/** Of the height before the fall. Sitting on the floor, or lying away from the camera, gives less. */
const HEIGHT_SHARE = 0.75;

/** Somebody who looks smaller has walked away if every joint has moved this many spreads, about half a height. */
const WALKED = 1.5;

/** Somebody is up once they have looked it for this long. */
const UP_MS = 1500;

/** A track that has not been seen for this long is forgotten. */
const TRACK_MS = 10_000;

/** For each joint, x and y. Undefined for one that is not seen. */
type Figure = ([number, number] | undefined)[];

function figureOf({ frames, joints, persons, values }: Clip, frame: number): Figure {
  return range(joints).map((joint) => {
    const [x, y] = [0, 1].map((channel) => values[((channel * frames + frame) * joints + joint) * persons]);
    return x || y ? [x, y] : undefined;
  });
}

function covariance(left: number[], right: number[]): number {
  const [leftMean, rightMean] = [left, right].map((values) => sum(values) / values.length);
  return sum(left.map((value, at) => (value - leftMean) * (right[at] - rightMean))) / left.length;
}

/** The standard deviation of the joints along one axis. */
function spread(figure: Figure, axis: 0 | 1): number {
  const values = figure.flatMap((point) => point?.[axis] ?? []);
  return Math.sqrt(covariance(values, values)) || 0;
}

const isSlim = (figure: Figure) => spread(figure, 1) > SLIMNESS * spread(figure, 0);

/** The tallest figure of a window. */
function standingIn(window: Clip): Figure {
  const figures = range(window.frames).map((frame) => figureOf(window, frame));
  return figures.reduce((best, figure) => (spread(figure, 1) > spread(best, 1) ? figure : best));
}

/** Slim, and the same way up as before. Somebody who fell from lying never stood, and then only has to be slim. */
function isUpright(now: Figure, before: Figure): boolean {
  const common = range(now.length).filter((joint) => now[joint] && before[joint]);
  const [heights, earlier] = [now, before].map((figure) => common.map((joint) => figure[joint]?.[1] ?? 0));
  return isSlim(now) && (!isSlim(before) || covariance(heights, earlier) > 0);
}

/** Whether an upright figure is as tall as before the fall, or has walked since it was first `upright`. */
function isUp(now: Figure, before: Figure, upright: Figure): boolean {
  const moves = now.flatMap((point, joint) => {
    const from = upright[joint];
    return point && from ? Math.hypot(point[0] - from[0], point[1] - from[1]) : [];
  });
  const walked = moves.length > 0 && Math.min(...moves) > WALKED * spread(now, 1);
  return spread(now, 1) >= HEIGHT_SHARE * spread(before, 1) || walked;
}

type Track = string | undefined;

/**
 * The people of one room who are down. A tracker may lose somebody on the floor and find them under a new name, so a
 * track that began after theirs ended counts as them. One that was in view beside them never does.
 */
export class Fallen {
  private readonly down = new Map<Track, { before: Figure; lastSeen: number; upright?: Figure; upSince?: number }>();
  private readonly seen = new Map<Track, { first: number; last: number }>();

  get any(): boolean {
    return this.down.size > 0;
  }

  /** `since` is when the window was complete. */
  add(track: Track, window: Clip, since: number): void {
    // A second alarm for somebody who is still down does not show how they stood.
    const [earlier, own] = [this.down.get(track)?.before, standingIn(window)];
    const before = earlier && spread(earlier, 1) > spread(own, 1) ? earlier : own;
    this.down.set(track, { before, lastSeen: this.seen.get(track)?.last ?? since });
  }

  /** Takes a frame's bodies by their tracks. */
  see(tracks: Map<Track, Clip[]>, now: number): void {
    for (const track of tracks.keys()) this.seen.set(track, { first: this.seen.get(track)?.first ?? now, last: now });
    for (const [track, { last }] of this.seen) if (now - last > TRACK_MS) this.seen.delete(track);
    for (const [own, fall] of this.down) {
      if (tracks.has(own)) fall.lastSeen = now;
      const mayBeThem = (track: Track) => track === own || (this.seen.get(track)?.first ?? now) > fall.lastSeen;
      const candidates = [...tracks].filter(([track]) => mayBeThem(track));
      if (candidates.length === 0) continue;
      // Bodies that share a track cannot be told apart, so all of them must be up.
      const figures = candidates
        .map(([, bodies]) => bodies.map((body) => figureOf(body, 0)))
        .find((all) => all.every((figure) => isUpright(figure, fall.before)));
      const upright = figures && (fall.upright ?? figures[0]);
      const up = upright && figures.every((figure) => isUp(figure, fall.before, upright));
      fall.upright = upright;
      fall.upSince = up ? (fall.upSince ?? now) : undefined;
      if (now - (fall.upSince ?? now) >= UP_MS) this.down.delete(own);
    }
  }
}
