/** Clips that are kept as a file for each frame, with the frame's number at the end of its name. */
import { posix } from 'node:path';
import type { DataFile } from '../storage/listing.js';

/** The folders that Ultralytics makes for a run say nothing of the clip. */
const RUN_FOLDERS = /(^|\/)(runs\/)?(pose\/)?((predict|track|exp)\d*\/)?labels$/;

/** A clip's files, in the order of their frames. Its own name has the clip's path, and its path is for messages. */
export interface FrameFiles extends DataFile {
  frames: DataFile[];
}

export function frameNumberOf({ name }: DataFile): number | undefined {
  const digits = /(\d+)(_keypoints|_landmarks)?\.\w+$/i.exec(name)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** `files` are in natural order, which is that of their frames. */
export function groupFrames(files: DataFile[], rootName: string): FrameFiles[] {
  const videos = new Map<string, DataFile[]>();
  for (const file of files) {
    const video = file.name.replace(/[_\-. ]?\d*(_keypoints|_landmarks)?\.\w+$/i, '');
    const frames = videos.get(video) ?? [];
    videos.set(video, frames);
    frames.push(file);
  }
  // Where every clip has a folder to itself, that folder is the clip, and the one above it may name its class.
  const folderOf = ([{ name }]: DataFile[]) => posix.dirname(name).replace(RUN_FOLDERS, '') || '.';
  const folders = new Set([...videos.values()].map(folderOf));
  const byFolder = folders.size === videos.size && folders.size > 1 && !folders.has('.');
  return [...videos].map(([video, frames]) => {
    const own = video.endsWith('/') ? '' : posix.basename(video).replace(/^(frame|img|image)$/i, '');
    const path = byFolder ? folderOf(frames) : posix.join(folderOf(frames), own);
    return { ...frames[0], name: `${path === '.' ? rootName : path}.frames`, frames };
  });
}
