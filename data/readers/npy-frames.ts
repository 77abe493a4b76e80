/** An `.npy` for each frame, as in CLASS/TAKE/FRAME.npy: a row such as MediaPipe Holistic's, or (joints, values). */
import { InputError } from '../../common/errors.js';
import { formatShape, type NdArray } from '../python/array.js';
import { isNumeric } from '../python/dtype.js';
import { readNpy } from '../python/npy.js';
import { withoutExtension } from '../storage/listing.js';
import { ArrayReader } from './array-clips.js';
import { stacked } from './bundle.js';
import { frameNumberOf, groupFrames } from './frame-files.js';
import type { Reader } from './reader.js';

function isFrame({ dtype, shape }: NdArray): boolean {
  return isNumeric(dtype) && (shape.length === 1 || (shape.length === 2 && shape[1] <= 4));
}

export const npyFrames: Reader = {
  extensions: ['.npy'],
  async fits(file, files) {
    const last = files[files.length - 1];
    if (frameNumberOf(file) === undefined || frameNumberOf(last) === undefined) return false;
    return isFrame(readNpy(await file.open())) && isFrame(readNpy(await last.open()));
  },
  async read(files, job) {
    const reader = new ArrayReader(job, 'npy');
    await job.collector.each(
      groupFrames(files, job.rootName),
      ({ name }) => withoutExtension(name),
      async ({ name, frames }) => {
        const arrays: NdArray[] = [];
        for (const file of frames) arrays.push(readNpy(await file.open()));
        const [{ shape, name: source }] = arrays;
        const array = stacked(arrays, source);
        if (!array) {
          const odd = arrays.find((one) => String(one.shape) !== String(shape)) ?? arrays[0];
          throw new InputError(
            `${odd.name}: expected ${formatShape(shape)} numbers like the clip's first frame, got ${formatShape(odd.shape)}`,
          );
        }
        const path = withoutExtension(name);
        reader.add({
          array,
          labels: undefined,
          tags: () => ({ id: path, path }),
          axes: shape.length === 1 ? 'TF' : 'TVC',
        });
      },
    );
    return reader.description;
  },
};
