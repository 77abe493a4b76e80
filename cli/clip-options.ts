/** Which clips the commands that classify take. Spread `limitOption` after `dataOptions`. */
import { range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import type { Dataset } from '../data/dataset.js';
import { dataOptions } from './data-options.js';
import { countOption } from './options.js';

export const limitOption = {
  split: { ...dataOptions.split, describe: 'Take only the test clips of this split [default: all clips]' },
  limit: { ...countOption('limit', 'Take only the first clips, this many'), group: dataOptions.split.group },
} as const;

export async function chosenClips(dataset: Dataset, options: { split?: string; limit?: number }): Promise<number[]> {
  const { selectSplit } = await import('../data/splits/split.js');
  const { name, test } = selectSplit(dataset, options.split ?? 'all');
  const clips = name === 'all' ? range(dataset.clips.length) : test;
  if (clips.length === 0) throw new InputError(`${dataset.source}: the split "${name}" has no test clips`);
  return clips.slice(0, options.limit);
}
