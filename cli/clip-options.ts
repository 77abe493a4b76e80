/** Which clips the commands that classify take. Spread `limitOption` after `dataOptions`. */
import type { Dataset } from '../data/dataset.js';
import { videoUnitsOf } from '../data/prepare/picture-units.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import { dataOptions } from './data-options.js';
import { countOption, numberOption } from './options.js';

export const limitOption = {
  split: { ...dataOptions.split, describe: 'Take only the test clips of this split [default: all clips]' },
  limit: { ...countOption('limit', 'Take only the first clips, this many'), group: dataOptions.split.group },
} as const;

export const fpsOption = {
  ...numberOption('fps', 'Frame numbers in a second, for recordings that have no times', { min: 0.001, max: 1e6 }),
  group: dataOptions.split.group,
} as const;

export const thresholdOption = numberOption(
  'threshold',
  "Probability from which a window raises an alarm; higher gives fewer false ones [default: the model's]",
  { min: 0, max: 1 },
);

/** How to open clips for a model. */
export function clipsFor(input: InputSpec) {
  return { videoUnits: videoUnitsOf(input) };
}

/** How to open recordings for a model: uncut, and with each tracked person apart unless the model takes several. */
export function recordingsFor(input: InputSpec) {
  return { ...clipsFor(input), whole: true, together: input.persons > 1 };
}

export async function chosenClips(dataset: Dataset, options: { split?: string; limit?: number }): Promise<number[]> {
  const { clipsToClassify } = await import('../data/splits/split.js');
  return clipsToClassify(dataset, options);
}
