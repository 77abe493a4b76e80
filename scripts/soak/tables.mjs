// A table of skeletons for each room, as long as the soak: synthetic, or joined from a folder of shorter ones.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../../dist/common/arrays.js';
import { ACTIONS, between, LYING, STANDING } from '../../dist/data/synthetic/body.js';
import { drawBuild, film, JOINTS } from '../../dist/data/synthetic/film.js';

const FPS = 10;

/** Between two scenes the room is empty for this long. */
const EMPTY_SECONDS = 4;

/** Of the synthetic body's joints, those that a pose finder has, by their places among a Kinect's. */
const LIMBS = { shoulder: [4, 8], elbow: [5, 9], wrist: [6, 10], hip: [12, 16], knee: [13, 17], ankle: [14, 18] };
const SEEN = [
  ['nose', 3],
  ...Object.entries(LIMBS).flatMap(([name, [left, right]]) => [
    [`left_${name}`, left],
    [`right_${name}`, right],
  ]),
];

/** A scene is `{ columns, rows }`, and a row its seconds and then its cells as text. Here somebody moves, falls and gets up. */
export function syntheticScene(random) {
  const lasting = (least, most, postureAt) => {
    const frames = Math.round(FPS * random.uniform(least, most));
    return range(frames).map((frame) => postureAt(frame / frames, frame / FPS));
  };
  const action = ACTIONS[random.shuffled(['wave', 'march', 'clap'])[0]];
  const postures = [
    ...lasting(2, 20, (_, seconds) => ({ ...STANDING, ...action((1 + Math.sin(6 * seconds)) / 2) })),
    ...lasting(2, 4, () => STANDING),
    ...lasting(0.5, 0.9, (share) => between(STANDING, LYING, share ** 2)),
    ...lasting(4, 8, () => LYING),
    ...lasting(3, 4, (share) => between(LYING, STANDING, share)),
    ...lasting(4, 8, () => STANDING),
  ];
  const { values, frames } = film(postures, drawBuild(random), random);
  const at = (axis, frame, joint) => 100 * values[(axis * frames + frame) * JOINTS + joint];
  // The camera looks from the side, and counts pixels downwards.
  const point = (frame, joint) => `${at(2, frame, joint).toFixed(1)},${(200 - at(1, frame, joint)).toFixed(1)}`;
  return {
    columns: SEEN.flatMap(([name]) => [`${name}_x`, `${name}_y`]),
    rows: range(frames).map((frame) => [frame / FPS, SEEN.map(([, joint]) => point(frame, joint)).join()]),
  };
}

/** Gives the folder's tables as scenes, each once before any comes again. They begin with a frame's number and its time. */
export function scenesIn(folder) {
  const names = readdirSync(folder).filter((name) => name.endsWith('.csv'));
  if (names.length === 0) throw new Error(`${folder}: has no .csv file`);
  let [left, firstHeader] = [[], undefined];
  return (random) => {
    if (left.length === 0) left = random.shuffled(names);
    const path = join(folder, left.pop());
    const [header, ...lines] = readFileSync(path, 'utf8').trim().split(/\r?\n/);
    firstHeader ??= header;
    if (!/^frame,(time|seconds),/.test(header) || header !== firstHeader) {
      throw new Error(`${path}: expected the same columns in every table, beginning with frame, and time or seconds`);
    }
    const rows = lines.map((line) => /^[^,]*,([^,]*),(.*)$/.exec(line)).map(([, time, cells]) => [Number(time), cells]);
    return { columns: header.split(',').slice(2), rows };
  };
}

/** As CSV. */
export function tableOf(nextScene, seconds, random) {
  const lines = [];
  let [columns, frame, latest] = [undefined, -1, undefined];
  for (let start = 0; start < seconds; ) {
    const scene = nextScene(random);
    columns = scene.columns;
    const [[first], [last]] = [scene.rows[0], scene.rows.at(-1)];
    const empty = range(FPS * EMPTY_SECONDS).map((step) => [last + (step + 1) / FPS, ','.repeat(columns.length - 1)]);
    for (const [time, cells] of [...scene.rows, ...empty]) {
      const at = (start + time - first).toFixed(3);
      // The people of one frame have a row each.
      if (at !== latest) frame++;
      latest = at;
      if (Number(at) < seconds) lines.push(`${frame},${at},${cells}`);
    }
    start += last - first + EMPTY_SECONDS + 1 / FPS;
  }
  return `${['frame', 'time', ...columns].join()}\n${lines.join('\n')}\n`;
}
