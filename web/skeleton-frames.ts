/** The frames of a skeleton file in the order of playing, with the people of one recording side by side. */
import { z } from 'zod';
import type { Frame } from '../client/stream-frames.js';
import { range } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import type { Observer } from '../common/progress.js';
import type { Clip } from '../data/dataset.js';
import { readRecordings, type WholeRecording } from '../data/readers/whole-file.js';
import { showsBody, sliceFrames } from '../data/windows/frames.js';
import type { JointValues } from './source.js';

export interface FileFrame extends Frame {
  number: number;
  people: { points: Clip | JointValues; track?: string }[];
}

export interface FileFrames {
  frames: FileFrame[];
  joints: number;
  /** Of each joint. Three numbers in a bare array may be two and a confidence. */
  coordinates: number;
}

const arraySchema = z.array(z.array(z.array(z.number()).min(2).max(4)));
const bareSchema = z.union([arraySchema, z.object({ skeletons: arraySchema }).transform(({ skeletons }) => skeletons)]);

export async function readFrames(bytes: Uint8Array, name: string, observer: Observer): Promise<FileFrames> {
  const bare = /\.json$/i.test(name)
    ? bareSchema.safeParse(parseJson(new TextDecoder().decode(bytes), name)).data
    : undefined;
  if (bare) return framesOfArray(bare, name);
  const recordings = await readRecordings(bytes, name, observer);
  if (recordings.length === 0) throw new InputError(`${name}: shows nobody`);
  const groups = new Map<string, WholeRecording[]>();
  for (const one of recordings) {
    const key = one.track === undefined ? one.id : one.recording;
    groups.set(key, [...(groups.get(key) ?? []), one]);
  }
  const frames = [...groups].flatMap(([key, people]) => sideBySide(people, groups.size > 1 ? key : undefined));
  const [{ clip, confidence }] = recordings;
  return { frames, joints: clip.joints, coordinates: clip.channels - Number(confidence) };
}

function framesOfArray(all: JointValues[], name: string): FileFrames {
  const first = all.find(({ length }) => length > 0);
  if (!first) throw new InputError(`${name}: shows nobody`);
  const [joints, values] = [first.length, first[0].length];
  const fits = (points: JointValues) => points.length === joints && points.every(({ length }) => length === values);
  const odd = all.findIndex((points) => points.length > 0 && !fits(points));
  if (odd >= 0) throw new InputError(`${name}: frame ${odd}: expected ${joints} joints of ${values} values, as before`);
  const frames = all.map((points, number) => ({ number, people: points.length > 0 ? [{ points }] : [] }));
  return { frames, joints, coordinates: Math.min(3, values) };
}

function sideBySide(people: readonly WholeRecording[], recording: string | undefined): FileFrame[] {
  const frames: FileFrame[] = [];
  /** One person's rows may repeat a number, and are then frames of their own. */
  const byNumber = new Map<number, FileFrame>();
  for (const { clip, confidence, track, timeline } of people) {
    const marked = { ...clip, confidence };
    for (const at of range(clip.frames)) {
      const number = timeline.numbers?.[at] ?? at;
      let frame = byNumber.get(number);
      if (!frame || (at > 0 && number === timeline.numbers?.[at - 1])) {
        frame = { number, seconds: timeline.seconds?.[at], recording, people: [] };
        byNumber.set(number, frame);
        frames.push(frame);
      }
      if (showsBody(clip, at)) frame.people.push({ points: sliceFrames(marked, at, 1), track });
    }
  }
  return people.length > 1 ? frames.sort((left, right) => left.number - right.number) : frames;
}
