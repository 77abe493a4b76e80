/** A file of skeletons as a source: a table, read as `detect --data -` reads one, or JSON. It is played at its own pace. */
import { z } from 'zod';
import { pause } from '../client/waiting.js';
import { range, sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import { checkSize } from '../common/text.js';
import type { Clip } from '../data/dataset.js';
import { findBuiltin, usualSkeleton } from '../data/graphs/skeletons.js';
import { type StreamedFrame, streamTable } from '../data/readers/table/stream.js';
import { say } from './dom.js';
import { FRAMES_PER_SECOND, MOST_LATE_SECONDS, type Points, type Shot, type Source, skeletonOf } from './source.js';
import { drawBodies, isSeen, type View, viewOfAll } from './stage.js';

const MAX_FILE_BYTES = 200e6;

const framesSchema = z.array(z.array(z.array(z.number()).min(2)));
const jsonSchema = z.union([
  framesSchema,
  z.object({ skeletons: framesSchema }).transform(({ skeletons }) => skeletons),
]);

async function readTable(file: File): Promise<StreamedFrame[]> {
  async function* chunks() {
    const reader = file.stream().getReader();
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  }
  const frames: StreamedFrame[] = [];
  for await (const frame of streamTable(chunks(), file.name, { onNotice: (text) => say('note', text) })) {
    frames.push(frame);
  }
  return frames;
}

async function readJson(file: File): Promise<StreamedFrame[]> {
  const { data: frames } = jsonSchema.safeParse(parseJson(await file.text(), file.name));
  const first = frames?.find(({ length }) => length > 0) ?? [];
  const [joints, channels] = [first.length, first[0]?.length];
  const fits = (points: Points) => points.length === joints && points.every(({ length }) => length === channels);
  if (!frames?.every((points) => points.length === 0 || fits(points))) {
    throw new InputError(`${file.name}: expected numbers as [frame][joint][value], or {"skeletons": …} with them`);
  }
  return frames.map((points, number) => {
    const values = Float32Array.from(range(channels).flatMap((channel) => points.map((point) => point[channel])));
    const clip = { channels, frames: 1, joints, persons: 1, values };
    return { number, confidence: false, bodies: points.length > 0 ? [{ clip }] : [] };
  });
}

function pointsOf({ channels, joints, values }: Clip): Points {
  return range(joints).map((joint) => range(channels).map((channel) => values[channel * joints + joint]));
}

/** Only for the picture. The neck is above the hips on the whole. */
function viewOf(clips: Clip[], coordinates: number): View {
  const graph = findBuiltin(usualSkeleton(clips[0].joints, coordinates > 2) ?? '');
  const step = Math.ceil(clips.length / 2000);
  const bodies = clips.filter((_, at) => at % step === 0).map(pointsOf);
  const rises = bodies.map((points) => {
    const [hip, neck] = [graph?.landmarks?.hip[0], graph?.landmarks?.neck[0]].map((joint) => points[joint ?? 0]);
    return isSeen(hip) && isSeen(neck) ? neck[1] - hip[1] : 0;
  });
  return viewOfAll(bodies, graph?.edges ?? [], graph ? sum(rises) > 0 : coordinates > 2);
}

export async function openSkeletonFile(file: File, signal: AbortSignal): Promise<Source> {
  checkSize(file.size, MAX_FILE_BYTES, file.name);
  say('caption', 'Reading the file…');
  const frames = await (/\.json$/i.test(file.name) ? readJson(file) : readTable(file));
  const clips = frames.flatMap(({ bodies }) => bodies.map(({ clip }) => clip));
  if (clips.length === 0) throw new InputError(`${file.name}: shows nobody`);
  const [{ joints, channels }] = clips;
  const coordinates = channels - Number(frames[0].confidence);
  return {
    name: file.name,
    live: false,
    misfit(input) {
      const wanted = input.preprocessing?.coordinates ?? input.channels;
      const unmarked = input.preprocessing?.confidence ? channels - 1 : input.preprocessing ? undefined : channels;
      if (joints === input.joints && [coordinates, unmarked].includes(wanted)) return undefined;
      return (
        `The server’s model has another skeleton: it takes ${skeletonOf(input)}, and ${file.name} has ` +
        `${joints} with ${coordinates}. Nothing is sent.`
      );
    },
    shots: play(frames, viewOf(clips, coordinates), signal),
  };
}

async function* play(frames: StreamedFrame[], view: View, signal: AbortSignal): AsyncGenerator<Shot> {
  signal.throwIfAborted();
  say('caption');
  let seconds = 0;
  let due = performance.now();
  for (const [at, { number, recording, bodies, ...frame }] of frames.entries()) {
    // One recording follows another on the timeline, though each has its own times.
    const ownStep = (frame.seconds ?? Number.NaN) - (frames[at - 1]?.seconds ?? Number.NaN);
    const step = at === 0 ? 0 : ownStep > 0 ? ownStep : 1 / FRAMES_PER_SECOND;
    seconds += step;
    due = Math.max(due + 1000 * Math.min(step, MOST_LATE_SECONDS), performance.now() - 1000 / FRAMES_PER_SECOND);
    await pause(due - performance.now(), signal);
    drawBodies(
      bodies.map(({ clip }) => pointsOf(clip)),
      view,
    );
    yield {
      number,
      seconds,
      frameFor: ({ persons }) => ({
        number,
        seconds,
        recording,
        // A model of several persons sees them together.
        people: bodies.map(({ clip, track }) => ({ points: clip, track: persons > 1 ? undefined : track })),
      }),
    };
  }
}
