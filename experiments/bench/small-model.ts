/**
 * The network of a shipped config at NW-UCLA's sizes: 20 joints and 10 classes. It is trained briefly on synthetic
 * clips, since the size of its values decides the primes, and so the cost.
 */
import { join } from 'node:path';
import { range } from '../../common/arrays.js';
import type { Clip, Dataset } from '../../data/dataset.js';
import { numberNames } from '../../data/labels/labels.js';
import { syntheticDataset } from '../../data/synthetic/synthetic.js';
import { loadModel, type Model } from '../../model/model.js';
import { loadConfig } from '../../train/config.js';
import { MODEL_FILE } from '../../train/run-folder.js';
import { train } from '../../train/train.js';
import { inScratchFolder } from './scratch.js';

/** Kinect 1's joints are the first of Kinect 2's. */
const JOINTS = 20;
const CLASSES = 10;
const CLIPS = 160;
const EPOCHS = 8;

/** Raw clips. There are fewer actions than classes, so the last classes repeat the first actions. */
export function smallDataset(): Dataset {
  const whole = syntheticDataset({ clips: 2 * CLIPS, seed: 0 });
  const actions = whole.classNames.length;
  const source = (clip: number) => 2 * actions * Math.floor(clip / CLASSES) + (clip % CLASSES);
  const firstJoints = ({ values, ...shape }: Clip): Clip => ({
    ...shape,
    joints: JOINTS,
    values: values.filter((_, at) => at % shape.joints < JOINTS),
  });
  const clips = range(CLIPS).map((clip) => firstJoints(whole.read(source(clip))));
  return {
    ...whole,
    joints: JOINTS,
    graph: 'kinect-20',
    classNames: numberNames(CLASSES),
    clips: clips.map(({ frames }, clip) => ({ id: String(clip), label: clip % CLASSES, frames })),
    splits: {},
    read: (clip) => ({ ...clips[clip], values: clips[clip].values.slice() }),
  };
}

export async function smallModel(configName: string): Promise<Model> {
  const shipped = await loadConfig(configName);
  const schedule = { ...shipped.schedule, epochs: EPOCHS, warmupEpochs: 1 };
  const config = { ...shipped, schedule, distillation: null };
  return inScratchFolder(async (out) => {
    await train({ dataset: smallDataset(), config, split: 'all', out });
    return loadModel(join(out, MODEL_FILE));
  });
}
