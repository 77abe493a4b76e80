/**
 * JSON that pose estimators and their users write: AlphaPose's results, mmskeleton's and MMPose's, and MediaPipe's
 * landmarks in whatever lists and objects a script put them. The bodies are gathered into a table.
 */
import type { DataFile } from '../../storage/listing.js';
import { type Decoder, decoderFor } from '../decoder.js';
import { frameNumberOf, groupFrames } from '../frame-files.js';
import type { Reader } from '../reader.js';
import { readTables } from '../table/clips.js';
import { formatOf, parseRecords, sightingsOf, tableOf } from './table.js';
import { type Sighting, walk } from './walk.js';

const load = async (file: DataFile, decode: Decoder) => parseRecords(await decode(file), file.path);

export const landmarks: Reader = {
  extensions: ['.json', '.jsonl'],
  expected: 'lists of keypoints (AlphaPose, MediaPipe, mmskeleton)',
  fits: async (file) =>
    walk(
      await load(
        file,
        decoderFor(undefined, () => undefined),
      ),
    ).some(({ body }) => body),
  async read(files, job) {
    const first = await load(files[0], job.decode).catch(() => undefined);
    const format = formatOf(first);
    const last = await load(files[files.length - 1], job.decode).catch(() => undefined);
    const isFrame = (json: unknown) => new Set(walk(json).map(({ frame }) => frame)).size <= 1;
    const aFileAFrame =
      files.length > 2 && files.every((file) => frameNumberOf(file) !== undefined) && isFrame(first) && isFrame(last);
    const clips = aFileAFrame ? groupFrames(files, job.rootName) : files.map((file) => ({ ...file, frames: [file] }));
    const description = await readTables(clips, job, format, async ({ frames, path }) => {
      const all: Sighting[][] = [];
      for (const file of frames) {
        const found = sightingsOf(await load(file, job.decode), file.path);
        all.push(
          aFileAFrame
            ? (found.length > 0 ? found : [{}]).map((one) => ({ ...one, clip: undefined, frame: frameNumberOf(file) }))
            : found,
        );
      }
      return [{ content: tableOf(all.flat(), format, path) }];
    });
    return { ...description, ...(format === 'alphapose' && { graphs: ['coco-17', 'halpe-26'] }) };
  },
};
