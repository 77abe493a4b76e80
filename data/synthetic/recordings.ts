/** Generated recordings, in which a person stands about, and now and then does something or falls. */
import { createHash } from 'node:crypto';
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import type { Clip, Dataset } from '../dataset.js';
import { withSubjectSplit } from '../splits/split.js';
import { ACTIONS, between, LYING, type Posture, STANDING } from './body.js';
import { drawBuild, film, JOINTS } from './film.js';

export const RECORDING_FPS = 30;

const EVENTS = ['wave', 'squat', 'kick', 'march', 'fall'];

/** Frames in which an action sets in, or dies away. */
const EASING = 6;

/** Each recording has a subject of its own, and a label for each frame. */
export function syntheticRecordings(options: { recordings: number; frames: number; seed: number }): Dataset {
  const { recordings: count, frames, seed } = options;
  const recordings = range(count).map((index) => record(frames, new Random(seed, index)));
  const hash = createHash('sha256');
  for (const { clip } of recordings) hash.update(clip.values);
  const clips = range(count).map((index) => ({
    id: `synthetic-${index}`,
    label: undefined,
    frames,
    subject: `${index + 1}`,
  }));
  const seconds = range(frames).map((frame) => frame / RECORDING_FPS);
  return {
    source: 'synthetic recordings',
    format: 'synthetic',
    synthetic: true,
    clips,
    skipped: [],
    classNames: [],
    channels: 3,
    confidence: false,
    joints: JOINTS,
    persons: 1,
    graph: 'ntu-25',
    splits: withSubjectSplit({}, clips),
    fingerprint: hash.digest('hex'),
    read: (index) => ({ ...recordings[index].clip, values: recordings[index].clip.values.slice() }),
    timeline: (index) => ({ seconds, labels: recordings[index].labels }),
  };
}

/** Every event comes once before any comes again. */
function record(frames: number, random: Random): { clip: Clip; labels: string[] } {
  const postures: Posture[] = [];
  const labels: string[] = [];
  const add = (label: string, more: Posture[]) => {
    postures.push(...more);
    labels.push(...more.map(() => label));
  };
  while (postures.length < frames) {
    for (const event of random.shuffled(EVENTS)) {
      add('', new Array<Posture>(20 + random.integer(30)).fill(STANDING));
      if (event === 'fall') {
        const [falling, lying, rising] = [10 + random.integer(8), 12 + random.integer(15), 25 + random.integer(15)];
        add(
          event,
          range(falling + lying).map((frame) => between(STANDING, LYING, Math.min(1, frame / falling) ** 2)),
        );
        add(
          'get up',
          range(rising).map((frame) => between(LYING, STANDING, frame / rising)),
        );
      } else add(event, act(event, random));
    }
  }
  return { clip: film(postures.slice(0, frames), drawBuild(random), random), labels: labels.slice(0, frames) };
}

function act(action: string, random: Random): Posture[] {
  const [frames, period, vigour] = [40 + random.integer(30), random.uniform(16, 26), random.uniform(0.7, 1.1)];
  return range(frames).map((frame) => {
    const beat = (1 + vigour * Math.sin((2 * Math.PI * frame) / period)) / 2;
    const share = Math.min(1, (frame + 1) / EASING, (frames - frame) / EASING);
    return between(STANDING, { ...STANDING, ...ACTIONS[action](beat) }, share);
  });
}

/** One recording as CSV, without its labels: `frame,time,x0,y0,z0,x1,…`. */
export function tableOf({ frames, joints, values }: Clip): string {
  const header = ['frame', 'time', ...range(joints).flatMap((joint) => [`x${joint}`, `y${joint}`, `z${joint}`])];
  const lines = range(frames).map((frame) => {
    const point = (joint: number) =>
      range(3).map((axis) => values[(axis * frames + frame) * joints + joint].toFixed(3));
    return [frame, (frame / RECORDING_FPS).toFixed(3), ...range(joints).flatMap(point)].join();
  });
  return `${[header.join(), ...lines].join('\n')}\n`;
}
