import { range } from '../../common/arrays.js';
import { openDataset } from '../open.js';
import { syntheticDataset } from '../synthetic/synthetic.js';
import { jointOf } from './files.js';

/** Synthetic clips of a moving kinect-20 body, as (clips, frames, joints, 3). */
export function movingBodies(count) {
  const dataset = syntheticDataset({ clips: count, seed: 1 });
  return range(count).map((index) => {
    const clip = dataset.read(index);
    return range(clip.frames).map((frame) => range(clip.joints).map((joint) => jointOf(clip, frame, joint)));
  });
}

/** Each row is flattened. */
export const csvOf = (rows) => rows.map((row) => row.flat(3).join(',')).join('\n');

/** The data set, with what was said while it was opened as `notices`. */
export async function openNoted(path, options?) {
  const notices = [];
  const dataset = await openDataset(path, { ...options, onNotice: (notice) => notices.push(notice) });
  return {
    ...dataset,
    notices: notices.join('\n'),
    labels: dataset.clips.map(({ label }) => dataset.classNames[label]),
  };
}
