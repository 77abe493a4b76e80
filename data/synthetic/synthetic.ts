/** The demo's data set: generated clips of eight actions, varied in build, side, speed, viewpoint and noise. */
import { createHash } from 'node:crypto';
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';
import type { Clip, Dataset } from '../dataset.js';
import { ACTIONS, STANDING } from './body.js';
import { drawBuild, film, JOINTS } from './film.js';

const CLASS_NAMES = Object.keys(ACTIONS);
/** One clip in this many, of each class, tests. */
const TEST_EVERY = 5;

export interface SyntheticOptions {
  clips: number;
  seed: number;
}

/** The classes take turns, so any run of clips is balanced. */
export function syntheticDataset({ clips: count, seed }: SyntheticOptions): Dataset {
  const label = (index: number) => index % CLASS_NAMES.length;
  const clips = range(count).map((index) => perform(CLASS_NAMES[label(index)], new Random(seed, index)));
  const hash = createHash('sha256');
  for (const { values } of clips) hash.update(values);
  const tests = (index: number) => Math.floor(index / CLASS_NAMES.length) % TEST_EVERY === TEST_EVERY - 1;
  return {
    source: 'synthetic data',
    format: 'synthetic',
    synthetic: true,
    clips: clips.map(({ frames }, index) => ({ id: `synthetic-${index}`, label: label(index), frames })),
    skipped: [],
    classNames: [...CLASS_NAMES],
    channels: 3,
    confidence: false,
    joints: JOINTS,
    persons: 1,
    graph: 'ntu-25',
    splits: { synthetic: { train: range(count).filter((index) => !tests(index)), test: range(count).filter(tests) } },
    fingerprint: hash.digest('hex'),
    read: (index) => ({ ...clips[index], values: clips[index].values.slice() }),
  };
}

function perform(action: string, random: Random): Clip {
  const frames = 24 + random.integer(25);
  const build = drawBuild(random);
  const [cycles, phase, vigour] = [random.uniform(1.2, 3), random.uniform(), random.uniform(0.6, 1.1)];
  const postures = range(frames).map((frame) => {
    const beat = (1 + vigour * Math.sin(2 * Math.PI * (phase + (cycles * frame) / frames))) / 2;
    return { ...STANDING, ...ACTIONS[action](beat) };
  });
  return film(postures, build, random);
}
