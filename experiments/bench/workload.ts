/** A model and its clips as files that every build can read, with the logits that they should give. */
import { join } from 'node:path';
import { range } from '../../common/arrays.js';
import { writeAtomic } from '../../common/files.js';
import type { Clip } from '../../data/dataset.js';
import { prepareClip } from '../../data/prepare/preprocess.js';
import { npyHeader } from '../../data/python/npy.js';
import { inputSpec, type Model, saveModel } from '../../model/model.js';
import { typicalInput } from '../../model/typical-input.js';
import { runClear } from '../../run/predict.js';
import { syntheticPaperModel } from '../synthetic-model.js';
import type { ModelChoice } from './cases.js';
import { smallDataset, smallModel } from './small-model.js';

export const MODEL_FILE = 'model.safetensors';
export const CLIPS_FILE = 'clips.npy';

export interface BenchWorkload {
  model: Model;
  /** All of one shape. */
  clips: Clip[];
  /** Of the clear model, for each clip. */
  logits: number[][];
}

export async function makeWorkload(choice: ModelChoice, batch: number): Promise<BenchWorkload> {
  const isSmall = typeof choice === 'string';
  const model = isSmall ? await smallModel(choice) : syntheticPaperModel(choice);
  const spec = inputSpec(model);
  const { channels, frames, joints, persons } = spec;
  const clips: Clip[] = isSmall
    ? new Array(batch).fill(smallDataset().read(0))
    : range(batch).map((clip) => ({ channels, frames, joints, persons, values: typicalInput(model, clip + 1) }));
  const outcomes = await runClear(model, { count: batch, read: (clip) => prepareClip(clips[clip], spec) }, {});
  return { model, clips, logits: outcomes.map((outcome) => ('logits' in outcome ? outcome.logits : [])) };
}

export async function writeWorkload({ model, clips }: BenchWorkload, folder: string): Promise<void> {
  const [{ channels, frames, joints, persons }] = clips;
  await saveModel(join(folder, MODEL_FILE), model);
  await writeAtomic(join(folder, CLIPS_FILE), [
    npyHeader([clips.length, channels, frames, joints, persons]),
    ...clips.map(({ values }) => new Uint8Array(values.buffer, values.byteOffset, values.byteLength)),
  ]);
}
