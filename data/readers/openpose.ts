/** OpenPose's output: a JSON file for each frame, named VIDEO_000000000012_keypoints.json. */
import { posix } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { validate } from '../../common/schema.js';
import type { DataFile } from '../storage/listing.js';
import type { Description } from '../storage/scan.js';
import { clipOfDetections } from './bodies.js';
import { type Pose, type Recording, widthOf } from './clip.js';
import { hasKey, loadJson, looseObject, numberList, probeJson } from './json-clips.js';
import { DEFAULT_MAX_PERSONS } from './options.js';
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

/** The files of each clip, by the clip's path. They are in natural order already, which is that of their frames. */
function groupFrames(files: DataFile[], rootName: string): [string, DataFile[]][] {
  const videos = new Map<string, DataFile[]>();
  for (const file of files) {
    const video = file.name.replace(/[_\-. ]?\d*(_keypoints)?\.\w+$/i, '');
    const frames = videos.get(video) ?? [];
    videos.set(video, frames);
    frames.push(file);
  }
  // Where every clip has a folder to itself, that folder is the clip, and the one above it may name its class.
  const folders = new Set([...videos.values()].map(([{ name }]) => posix.dirname(name)));
  const byFolder = folders.size === videos.size && folders.size > 1 && !folders.has('.');
  return [...videos].map(([video, frames]) => [
    byFolder ? posix.dirname(frames[0].name) : video.replace(/\/$/, '') || rootName,
    frames,
  ]);
}

async function readOpenPose(files: DataFile[], { collector, options, rootName }: Job): Promise<Description> {
  await collector.each(
    groupFrames(files, rootName),
    ([path]) => path,
    async ([path, frameFiles]) => {
      let recording: Recording | undefined;
      const frames: Pose[][] = [];
      for (const file of frameFiles) {
        const { people } = validate(frameSchema, await loadJson(file), file.path);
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
      const maxPersons = options.maxPersons ?? DEFAULT_MAX_PERSONS;
      collector.addVisible({ id: path, path }, recording && clipOfDetections(frames, recording, maxPersons));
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
