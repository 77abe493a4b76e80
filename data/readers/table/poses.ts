/** From the rows of a take to each person's poses. Here a person who comes twice in a frame is sorted out. */
import { InputError } from '../../../common/errors.js';
import { sortNaturally } from '../../../common/text.js';
import { standardNames } from '../../graphs/joint-names.js';
import { checkClipSize, type PoseTrack, type PoseValues, type Recording, widthOf } from '../clip.js';
import { distance, follow, sizeOf } from '../follow.js';
import type { TableLayout } from './layout.js';
import { faceMeshIn, orderJoints, wordsOf } from './names.js';
import { isText } from './numbers.js';
import type { TableTake, TakeBody, TakeFrame } from './takes.js';

/** A second body that lies within this share of a body's size is the same one again. */
const SAME_BODY = 0.35;
/** With this many repeats for each frame, the column is too coarse to number the frames. */
const COARSE = 1.5;
/** A body is another person's if that one's last pose is this much nearer than its own. */
const SWAPPED = 1 / 3;

/**
 * For each joint's number, its place in the skeleton, or -1 for one of a face mesh. Numbered joints may have gaps, where
 * one was never seen.
 */
export function jointPlaces(names: string[], joints: number | undefined): number[] {
  const face = faceMeshIn(names, joints);
  if (names.length > 0 && names.every((name) => /^\d{1,4}$/.test(name))) {
    const numbers = names.map(Number);
    const [lowest, highest] = [Math.min(...numbers), Math.max(...numbers)];
    const count = joints ?? [33, 21, 25, 17, 18].find((known) => known === highest + 1 && names.length > known / 2);
    if (lowest === 0 || (lowest === 1 && highest === names.length)) {
      if (count !== undefined && highest - lowest < count) return numbers.map((number) => number - lowest);
    }
  }
  const ordered = new Map(orderJoints(names.filter((name) => !face.has(name))).map((name, place) => [name, place]));
  return names.map((name) => ordered.get(name) ?? -1);
}

/** The joints' standard names, in the order of their places. `seen` are those that a column of joints has. */
export function jointNamesOf({ names }: TableLayout, seen: string[], places: number[]): string[] | undefined {
  const placed = seen.map((name, at) => ({ name, place: places[at] })).sort((left, right) => left.place - right.place);
  const listed = names ?? placed.flatMap(({ name, place }) => (place < 0 ? [] : name));
  return listed.length > 1 ? standardNames(listed.map(wordsOf)) : undefined;
}

export function countJoints(
  frames: readonly TakeFrame[],
  layout: TableLayout,
  places: number[],
  source: string,
): number {
  if (!layout.rowPerJoint) return layout.values.length / widthOf(layout.fields) / (layout.bodies?.length ?? 1);
  if (layout.joint !== undefined) return Math.max(layout.joints ?? 0, ...places.map((place) => place + 1));
  const counts = frames.flatMap(({ bodies }) => bodies.filter(({ shown }) => shown).map((body) => body.joints));
  const joints = layout.joints ?? counts[0] ?? 1;
  const other = counts.find((count) => count !== joints);
  if (other !== undefined)
    throw new InputError(`${source}: expected ${joints} rows for each frame, got ${other} for one`);
  return joints;
}

/** Of a table with a row for each joint: the pose with every joint in its place. */
export function placed(pose: PoseValues, places: readonly number[], joints: number, width: number): PoseValues {
  if (pose.length === joints * width && places.every((place, joint) => place === joint)) return pose;
  const moved = new Float32Array(joints * width);
  for (let joint = 0; joint < pose.length / width; joint++) {
    const start = (places[joint] ?? joint) * width;
    for (let field = 0; field < width && start >= 0 && start < moved.length; field++)
      moved[start + field] = pose[joint * width + field];
  }
  return moved;
}

export interface Poses {
  recording: Recording;
  frames: TakeFrame[];
  /** Whether frame numbers tell the frames apart. */
  numbered: boolean;
  /** What became of persons who came twice in a frame. */
  repeats?: { count: number; as: 'copies' | 'frames' | 'bodies' };
  /** How often a body went on under another person's number. */
  swaps: number;
}

/** The body of the same person that comes before this one in its frame. */
function earlier({ bodies }: TakeFrame, body: TakeBody): TakeBody | undefined {
  const first = bodies.find(({ person }) => person === body.person);
  return first === body ? undefined : first;
}

function isNewestFirst(frames: readonly TakeFrame[]): boolean {
  const falls = frames.every(({ time }, at) => at === 0 || time <= frames[at - 1].time);
  return falls && frames[0]?.time > frames[frames.length - 1]?.time;
}

export function posesOf(take: TableTake, layout: TableLayout, places: number[], source: string): Poses {
  let { frames } = take;
  const numbered = layout.frame !== undefined && frames.every(({ key }) => typeof key === 'number' || !isText(key));
  if (numbered && take.byKey) frames.sort((left, right) => Number(left.key) - Number(right.key));
  else if (!numbered && isNewestFirst(frames)) frames.reverse();
  const joints = countJoints(frames, layout, places, source);
  const width = widthOf(layout.fields);
  checkClipSize(source, frames.length, joints, width);
  const gaps: number[] = [];
  for (const frame of frames) {
    if (!frame.bodies.every(({ shown }) => shown)) frame.bodies = frame.bodies.filter(({ shown }) => shown);
    for (const body of frame.bodies) {
      if (layout.rowPerJoint) body.pose = placed(body.pose, places, joints, width);
      const first = body === frame.bodies[0] ? undefined : earlier(frame, body);
      if (first) gaps.push(distance(first.pose, body.pose, width) / sizeOf(first.pose, width) || 0);
    }
  }
  let repeats: Poses['repeats'];
  if (gaps.length > 0) {
    const near = gaps.filter((gap) => gap < SAME_BODY).length >= gaps.length / 2;
    const coarse = gaps.length > COARSE * frames.length || layout.frame === layout.time;
    repeats = { count: gaps.length, as: near ? (coarse ? 'frames' : 'copies') : 'bodies' };
    if (repeats.as === 'frames') frames = frames.flatMap(asFrames);
    else if (near) dropCopies(frames, width);
    else if (layout.person !== undefined) rename(frames, width);
  }
  const swaps = layout.hands && layout.bodies ? 0 : followPlaces(frames, width);
  const recording = { source, frames: frames.length, joints, fields: layout.fields };
  return {
    recording,
    frames,
    numbered: numbered && layout.frame !== layout.time && repeats?.as !== 'frames',
    repeats,
    swaps,
  };
}

/**
 * A number that is only the body's place in its frame's list follows nobody. It shows in a body that is far from its own
 * last place and near another's. The bodies are then followed by where they are. Returns how often that was seen.
 */
function followPlaces(frames: TakeFrame[], width: number): number {
  const persons = new Set<string>();
  for (const { bodies } of frames) for (const { person } of bodies) persons.add(person);
  if (persons.size < 2 || ![...persons].every((person) => /\d$/.test(person))) return 0;
  const names = sortNaturally([...persons], (person) => person);
  if (!frames.every(({ bodies }) => bodies.every(({ person }) => names.indexOf(person) < bodies.length))) return 0;
  const located = frames.map(({ bodies }) => bodies.filter(({ pose }) => Number.isFinite(sizeOf(pose, width))));
  const swaps = located.filter((bodies, at) =>
    bodies.some(({ person, pose }) => {
      const gaps = (located[at - 1] ?? []).map((one) => ({ person: one.person, gap: distance(one.pose, pose, width) }));
      const own = gaps.find((one) => one.person === person)?.gap ?? 0;
      return own > sizeOf(pose, width) && Number.isFinite(own) && gaps.some(({ gap }) => gap < SWAPPED * own);
    }),
  ).length;
  if (swaps === 0) return 0;
  const tracks = follow(
    located.map((bodies) => bodies.map(({ pose }) => pose)),
    width,
  );
  const nameOf = new Map(tracks.flatMap((track, at) => [...track.values()].map((pose) => [pose, names[at]])));
  for (const [at, frame] of frames.entries()) {
    frame.bodies = located[at].map((body) => ({ ...body, person: nameOf.get(body.pose) ?? body.person }));
  }
  return swaps;
}

function asFrames(frame: TakeFrame): TakeFrame[] {
  const frames: TakeFrame[] = [{ ...frame, bodies: [] }];
  const seen = new Map<string, number>();
  for (const body of frame.bodies) {
    const count = seen.get(body.person) ?? 0;
    seen.set(body.person, count + 1);
    frames[count] ??= { ...frame, bodies: [] };
    frames[count].bodies.push(body);
  }
  return frames;
}

/** The first stays, unless it is elsewhere and the later one continues the frame before. */
function dropCopies(frames: TakeFrame[], width: number): void {
  frames.forEach((frame, at) => {
    for (const body of frame.bodies) {
      const first = earlier(frame, body);
      const before = first && frames[at - 1]?.bodies.find(({ person }) => person === body.person);
      if (!first || !before || distance(first.pose, body.pose, width) < SAME_BODY * sizeOf(first.pose, width)) continue;
      if (distance(before.pose, body.pose, width) < distance(before.pose, first.pose, width)) first.pose = body.pose;
    }
    frame.bodies = frame.bodies.filter((body) => !earlier(frame, body));
  });
}

/** Bodies that share a name continue the persons of the neighbouring frame that are nearest to them. */
function rename(frames: TakeFrame[], width: number): void {
  frames.forEach((frame, at) => {
    const { bodies } = frame;
    const shared = new Set(bodies.filter((one) => earlier(frame, one)).map(({ person }) => person));
    if (shared.size === 0) return;
    const open = new Set(bodies.filter(({ person }) => shared.has(person)));
    const taken = new Set(bodies.filter((one) => !open.has(one)).map(({ person }) => person));
    const pairs = [...open]
      .flatMap((one) =>
        (frames[at - 1] ?? frames[at + 1] ?? frame).bodies.map(({ person, pose }) => ({
          one,
          person,
          gap: distance(one.pose, pose, width),
        })),
      )
      .sort((left, right) => left.gap - right.gap);
    for (const { one, person } of [...pairs, ...[...open].map((own) => ({ one: own, person: undefined }))]) {
      let name = person ?? one.person;
      if (!open.has(one) || (person !== undefined && taken.has(name))) continue;
      if (taken.has(name)) name = otherHand(name);
      while (taken.has(name)) name += '+';
      one.person = name;
      taken.add(name);
      open.delete(one);
    }
  });
}

function otherHand(name: string): string {
  const others: Record<string, string> = { Left: 'Right', Right: 'Left', left: 'right', right: 'left', L: 'R', R: 'L' };
  return Object.hasOwn(others, name) ? others[name] : name;
}

/** In the order of the persons' names, or of `order`. */
export function tracksOf({ frames }: Poses, order: readonly string[] | undefined): Map<string, PoseTrack> {
  const tracks = new Map<string, PoseTrack>();
  frames.forEach(({ bodies }, frame) => {
    for (const { person, pose } of bodies) {
      const track = tracks.get(person) ?? new Map();
      if (track.size === 0) tracks.set(person, track);
      track.set(frame, pose);
    }
  });
  return new Map(sortNaturally([...tracks], ([person]) => String(order?.indexOf(person) ?? person)));
}
