/** OpenPose's output: a JSON file for each frame, named VIDEO_000000000012_keypoints.json. */
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { validate } from '../../common/schema.js';
import { type DataFile, withoutExtension } from '../storage/listing.js';
import { type Description, NO_BODY } from '../storage/scan.js';
import { type PoseValues, type Recording, widthOf } from './clip.js';
import { frameNumberOf, groupFrames } from './frame-files.js';
import { hasKey, loadJson, looseObject, numberList, probeJson } from './json-clips.js';
import { addPeople } from './people.js';
import type { Job, Reader } from './reader.js';

const frameSchema = looseObject({
  people: z.array(
    looseObject({
      pose_keypoints_2d: numberList.optional(),
      pose_keypoints_3d: numberList.optional(),
      /** Before OpenPose 1.3. */
      pose_keypoints: numberList.optional(),
    }),
  ),
});

async function readOpenPose(files: DataFile[], job: Job): Promise<Description> {
  const { collector, decode, rootName } = job;
  await collector.each(
    groupFrames(files, rootName),
    ({ name }) => withoutExtension(name),
    async ({ name, frames: frameFiles }) => {
      const path = withoutExtension(name);
      let recording: Recording | undefined;
      const frames: PoseValues[][] = [];
      for (const file of frameFiles) {
        const { people } = validate(frameSchema, await loadJson(file, decode), file.path);
        const poses = people.flatMap(
          ({ pose_keypoints_3d: spatial, pose_keypoints_2d: flat, pose_keypoints: old }, person) => {
            const values = spatial?.length ? spatial : (flat ?? old ?? []);
            if (values.length === 0) return [];
            const fields = { coordinates: values === spatial ? 3 : 2, confidence: true } as const;
            const joints = Math.round(values.length / widthOf(fields));
            recording ??= { source: file.path, frames: frameFiles.length, joints, fields };
            const expected = recording.joints * widthOf(recording.fields);
            if (values.length === expected) return [Float32Array.from(values)];
            throw new InputError(`${file.path}: person ${person}: expected ${expected} values, got ${values.length}`);
          },
        );
        frames.push(poses);
      }
      const numbers = frameFiles.map((file, index) => frameNumberOf(file) ?? index);
      if (recording) addPeople({ id: path, path }, { recording, bodies: frames, numbers }, job);
      else collector.skip(path, NO_BODY);
    },
  );
  return { format: 'openpose', graphs: ['openpose-18', 'body-25'] };
}

export const openPose: Reader = {
  extensions: ['.json'],
  expected: '"people" (OpenPose)',
  fits: async (file) => hasKey(await probeJson(file), 'people'),
  read: readOpenPose,
};
