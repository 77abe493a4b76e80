/** A file of skeletons as a source. It is read as `detect` reads one, and played at its own pace. */
import { bodiesByTrack, type Frame } from '../client/stream-frames.js';
import { pause } from '../client/waiting.js';
import { range, sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { checkSize } from '../common/text.js';
import { findBuiltin, usualSkeleton } from '../data/graphs/skeletons.js';
import { clipPreparer, type InputSpec } from '../data/prepare/preprocess.js';
import { say } from './dom.js';
import { type FileFrame, type FileFrames, readFrames } from './skeleton-frames.js';
import { FRAMES_PER_SECOND, MOST_LATE_SECONDS, type PageSource, type Shot, skeletonOf } from './source.js';
import { drawBodies, isSeen, type Viewport, viewOfAll } from './stage.js';

const MAX_FILE_BYTES = 200e6;

/** A view is fitted to at most so many frames. */
const VIEWED_FRAMES = 2000;

export async function openSkeletonFile(file: File, signal: AbortSignal): Promise<PageSource> {
  const { name } = file;
  checkSize(file.size, MAX_FILE_BYTES, name);
  if (file.size === 0) throw new InputError(`${name}: is empty`);
  say('caption', 'Reading the file…');
  const notes: string[] = [];
  const read = await readFrames(new Uint8Array(await file.arrayBuffer()), name, {
    onNotice: (text) => notes.push(text),
  });
  const { frames, joints, coordinates } = read;
  if (frames.some(({ seconds }) => seconds === undefined)) {
    notes.push(`${name} has no times, so it is taken to have ${FRAMES_PER_SECOND} frames a second`);
  }
  return {
    name,
    live: false,
    pictures: false,
    notes,
    misfit: (input) =>
      fits(frames.find(({ people }) => people.length > 0) ?? {}, input)
        ? undefined
        : `The server’s model has another skeleton: it takes ${skeletonOf(input)}, and ${name} has ` +
          `${joints} with ${coordinates}. Nothing is sent.`,
    shots: play(frames, viewOf(read), signal),
  };
}

/** By trying, so that the page keeps no rules of its own. */
function fits(frame: Frame, input: InputSpec): boolean {
  try {
    const [[body]] = bodiesByTrack(frame, input).values();
    clipPreparer(body, { ...input, frames: 1, persons: body.persons });
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

function bodiesOf({ people }: FileFrame) {
  return people.flatMap(({ points, track }) => {
    if (Array.isArray(points)) return [{ points, track }];
    const { joints, persons, values } = points;
    const place = (joint: number, person: number) =>
      [0, 1].map((axis) => values[(axis * joints + joint) * persons + person]);
    return range(persons).map((person) => ({ points: range(joints).map((joint) => place(joint, person)), track }));
  });
}

/** Only for the picture. The neck is above the hips on the whole. */
function viewOf({ frames, joints, coordinates }: FileFrames): Viewport {
  const graph = findBuiltin(usualSkeleton(joints, coordinates > 2) ?? '');
  const step = Math.ceil(frames.length / VIEWED_FRAMES);
  const bodies = frames.flatMap((frame, at) => (at % step === 0 ? bodiesOf(frame) : [])).map(({ points }) => points);
  const rises = bodies.map((points) => {
    const [hip, neck] = [graph?.landmarks?.hip[0], graph?.landmarks?.neck[0]].map((joint) => points[joint ?? 0]);
    return isSeen(hip) && isSeen(neck) ? neck[1] - hip[1] : 0;
  });
  return viewOfAll(bodies, graph?.edges ?? [], graph ? sum(rises) > 0 : coordinates > 2);
}

async function* play(frames: FileFrame[], view: Viewport, signal: AbortSignal): AsyncGenerator<Shot> {
  signal.throwIfAborted();
  say('caption');
  let due = performance.now();
  for (const [at, frame] of frames.entries()) {
    const { number, seconds = number / FRAMES_PER_SECOND, people } = frame;
    const ownStep = (frame.seconds ?? Number.NaN) - (frames[at - 1]?.seconds ?? Number.NaN);
    const step = at === 0 ? 0 : ownStep >= 0 ? ownStep : 1 / FRAMES_PER_SECOND;
    due = Math.max(due + 1000 * Math.min(step, MOST_LATE_SECONDS), performance.now() - 1000 / FRAMES_PER_SECOND);
    await pause(due - performance.now(), signal);
    drawBodies(bodiesOf(frame), view);
    yield {
      number,
      seconds,
      // A model of several persons sees them together.
      frameFor: ({ persons }) => ({
        ...frame,
        seconds,
        people: persons > 1 ? people.map(({ points }) => ({ points })) : people,
      }),
    };
  }
}
