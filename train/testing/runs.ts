import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../../common/arrays.js';
import { Random } from '../../common/random.js';

/** A config that trains in a moment. Each given section is laid over its own. */
export function tinyConfig(changes = {}) {
  const config = {
    model: { frames: 8, temporalKernel: 3, blocks: [{ channels: 16, stride: 2 }] },
    preprocessing: { alignView: true, features: ['relative', 'velocity'] },
    augmentation: { yaw: 10, crop: 0.1 },
    schedule: { epochs: 3, batchSize: 16, learningRate: 0.1, warmupEpochs: 0 },
    loss: { rangePenalty: 1, mixup: 0.1 },
    validation: { fraction: 0.25 },
  };
  const laid = Object.entries(changes).map(([key, value]) => [
    key,
    value && config[key] ? { ...config[key], ...value } : value,
  ]);
  return { ...config, ...Object.fromEntries(laid) };
}

/** An observer that stops a run, as a kill would, at the first event that `when` accepts. */
export const stopWhen = (when) => ({
  onProgress(event) {
    if (when(event)) throw new Error('stopped');
  },
});

/** Writes NW-UCLA files of noise in which the class lifts one joint, and returns the folder. */
export function writeUclaClips(folder) {
  const random = new Random(5);
  for (const index of range(36)) {
    const [label, view] = [1 + (index % 2), 1 + (index % 3)];
    const joint = (at) => [at % 5, at === 5 + label ? 9 : at, 1].map((value) => value + 0.1 * random.normal());
    const name = `a0${label}_s${String(index).padStart(2, '0')}_e00_v0${view}`;
    const skeletons = range(3 + (index % 5)).map(() => range(20).map(joint));
    writeFileSync(join(folder, `${name}.json`), JSON.stringify({ file_name: name, skeletons, label }));
  }
  return folder;
}

/** 40 synthetic clips of five subjects, the last of whom tests. `action(clip)` gives a label and the arms that rise. */
export function armRaises(action, frames = 4) {
  const actions = range(40).map(action);
  const read = (index) => {
    const random = new Random(index);
    const values = range(2).flatMap((axis) =>
      range(frames).flatMap((frame) =>
        range(17).map((joint) => {
          // COCO's left joints are odd, and 9 and 10 are the wrists.
          const rising = actions[index].arms.includes(joint - 9) && 2 * frame >= frames;
          const [x, y] = [joint === 0 ? 0 : joint % 2 ? 1 : -1, rising ? 0 : Math.ceil(joint / 2)];
          return 10 + [x, y][axis] + 0.05 * random.normal();
        }),
      ),
    );
    return { channels: 2, frames, joints: 17, persons: 1, values: Float32Array.from(values) };
  };
  return {
    source: 'arm raises',
    format: 'synthetic',
    synthetic: true,
    clips: actions.map(({ label }, index) => ({ id: String(index), label, frames, subject: String(index >> 3) })),
    skipped: [],
    classNames: ['first', 'second'],
    channels: 2,
    joints: 17,
    persons: 1,
    graph: 'coco-17',
    splits: { 'cross-subject': { train: range(32), test: range(40).slice(32) } },
    fingerprint: 'arm raises',
    read,
  };
}
