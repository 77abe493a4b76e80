/** A data set as one `.npy` array, with a file beside it that keeps its ids, labels and splits. */
import { InputError } from '../common/errors.js';
import { checkWritable, type WriteOptions, writeAtomic, writeJson } from '../common/files.js';
import type { Observer } from '../common/progress.js';
import type { Clip, Dataset } from './dataset.js';
import { npyHeader } from './python/npy.js';
import { checkClipSize } from './readers/clip.js';
import { type ConvertedLabels, LABELS_FORMAT_VERSION } from './readers/label-file.js';
import { isStated, type Roles } from './splits/split.js';
import { withoutExtension } from './storage/listing.js';

export interface Converted {
  out: string;
  labels: string;
  /** Clips, channels, frames, joints and persons. */
  shape: number[];
}

export interface ConvertOptions extends WriteOptions, Observer {
  /** Pad to these sizes, as a network with a fixed input needs. By default, the largest among the clips. */
  frames?: number;
  persons?: number;
}

function padded(clip: Clip, frames: number, persons: number): Float32Array {
  if (clip.frames === frames && clip.persons === persons) return clip.values;
  const values = new Float32Array(clip.channels * frames * clip.joints * persons);
  let source = 0;
  for (let channel = 0; channel < clip.channels; channel++) {
    const start = channel * frames * clip.joints;
    for (let place = start; place < start + clip.frames * clip.joints; place++) {
      for (let person = 0; person < clip.persons; person++) values[place * persons + person] = clip.values[source++];
    }
  }
  return values;
}

function labelsOf(dataset: Dataset): ConvertedLabels {
  const { clips, classNames, numberedClasses, graph, skeleton, confidence } = dataset;
  const splits = Object.entries(dataset.splits).filter(([, split]) => isStated(split));
  const roles = clips.map((): Roles => ({}));
  for (const [name, split] of splits) {
    for (const role of ['train', 'test'] as const) for (const index of split[role]) roles[index][name] = role;
  }
  return {
    formatVersion: LABELS_FORMAT_VERSION,
    classNames,
    graph,
    ...(graph === undefined && { skeleton }),
    confidence,
    clips: clips.map(({ id, label, subject, camera, recording, track }, index) => ({
      id,
      subject,
      camera,
      recording,
      track,
      label: label === undefined || numberedClasses ? label : classNames[label],
      ...(splits.length > 0 && { roles: roles[index] }),
    })),
  };
}

export function labelsPath(out: string): string {
  return `${withoutExtension(out)}.labels.json`;
}

/** Writes raw coordinates a clip at a time, padded with zeros to the longest clip and the most persons. */
export async function convertDataset(dataset: Dataset, out: string, options: ConvertOptions = {}): Promise<Converted> {
  const { source, clips, channels, joints } = dataset;
  const longest = clips.reduce((most, clip) => Math.max(most, clip.frames), 0);
  const { frames = longest, persons = dataset.persons } = options;
  if (frames < longest)
    throw new InputError(`${source}: its longest clip has ${longest} frames, more than --frames ${frames}`);
  if (persons < dataset.persons) {
    throw new InputError(
      `${source}: has clips of ${dataset.persons} persons; keep fewer with --max-persons ${persons}`,
    );
  }
  checkClipSize(out, frames, joints, channels * persons);
  const shape = [clips.length, channels, frames, joints, persons];
  function* content(): Generator<Uint8Array> {
    yield npyHeader(shape);
    for (let index = 0; index < clips.length; index++) {
      const values = padded(dataset.read(index), frames, persons);
      yield new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
      options.onProgress?.({ task: 'writing clips', done: index + 1, total: clips.length });
    }
  }
  const labels = labelsPath(out);
  checkWritable(labels, options);
  await writeAtomic(out, content(), options);
  await writeJson(labels, labelsOf(dataset), options);
  return { out, labels, shape };
}
