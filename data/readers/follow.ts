/** Follows bodies from frame to frame, for detectors that list them in no fixed order. */
import { isPresent, type PoseTrack, type PoseValues } from './clip.js';

/** A body that is in this share of the frames in which the most present one is seen counts as always there. */
const ALWAYS = 0.9;

function centreOf(pose: PoseValues, width: number): [number, number] {
  let [x, y, count] = [0, 0, 0];
  for (let start = 0; start < pose.length; start += width) {
    if (!isPresent(pose, start, width) || Number.isNaN(pose[start] + pose[start + 1])) continue;
    x += pose[start];
    y += pose[start + 1];
    count++;
  }
  return [x / count, y / count];
}

/** The mean distance in the plane between the joints that two poses both show. */
export function distance(one: PoseValues, other: PoseValues, width: number): number {
  let [total, count] = [0, 0];
  for (let start = 0; start < one.length; start += width) {
    const gap = Math.hypot(one[start] - other[start], one[start + 1] - other[start + 1]);
    if (Number.isNaN(gap) || !isPresent(one, start, width) || !isPresent(other, start, width)) continue;
    total += gap;
    count++;
  }
  return count > 0 ? total / count : Number.POSITIVE_INFINITY;
}

/** The mean distance of a pose's joints from their centre. */
export function sizeOf(pose: PoseValues, width: number): number {
  const centre = centreOf(pose, width);
  return distance(
    pose,
    pose.map((_, index) => centre[index % width] ?? 1),
    width,
  );
}

export function highestFirst<Item>(items: readonly Item[], score: (item: Item) => number): Item[] {
  if (items.length < 2) return [...items];
  const scored = items.map((item) => ({ item, score: score(item) }));
  return scored.sort((left, right) => right.score - left.score).map(({ item }) => item);
}

/** Each body continues the person last seen nearest to it. */
export function follow(frames: readonly PoseValues[][], width: number): PoseTrack[] {
  const tracks: PoseTrack[] = [];
  const lastCentres: [number, number][] = [];
  frames.forEach((poses, frame) => {
    const centres = poses.map((pose) => centreOf(pose, width));
    const pairs = centres.flatMap(([x, y], body) =>
      lastCentres.map(([lastX, lastY], person) => ({ body, person, gap: Math.hypot(x - lastX, y - lastY) })),
    );
    const personOf = new Map<number, number>();
    const continued = new Set<number>();
    for (const { body, person } of highestFirst(pairs, ({ gap }) => -gap)) {
      if (personOf.has(body) || continued.has(person)) continue;
      personOf.set(body, person);
      continued.add(person);
    }
    poses.forEach((pose, body) => {
      const person = personOf.get(body) ?? tracks.push(new Map()) - 1;
      tracks[person].set(frame, pose);
      lastCentres[person] = centres[body];
    });
  });
  return tracks;
}

/** The tracks that are no passers-by. */
export function alwaysThere(tracks: readonly PoseTrack[]): Set<PoseTrack> {
  const longest = tracks.reduce((most, { size }) => Math.max(most, size), 0);
  return new Set(tracks.filter(({ size }) => size >= ALWAYS * longest));
}
