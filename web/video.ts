/**
 * The camera, or a video file, as a source. Frames come by a steady clock, each with the latest pose. So a window is as
 * long on a slow machine as on a fast one, and the rate of requests does not follow how long the pose took to find.
 */
import { pause, unlessAborted } from '../client/waiting.js';
import { InputError, messageOf } from '../common/errors.js';
import { JOINT_NAMES } from '../data/graphs/joint-names.js';
import { placesOf } from '../data/graphs/joint-order.js';
import { builtinGraph } from '../data/graphs/skeletons.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import { element, say } from './dom.js';
import { type PoseFinder, poseFinder } from './pose.js';
import { FRAMES_PER_SECOND, MOST_LATE_SECONDS, type Points, type Shot, type Source, skeletonOf } from './source.js';
import { drawBodies } from './stage.js';

const POSE_NAMES = JOINT_NAMES['mediapipe-pose'];
const { edges } = builtinGraph('mediapipe-pose');

/** The pose model holds the page's thread. After each picture, this share of its time is left to everything else. */
const REST = 1 / 3;

const CAMERA_PROBLEMS: Record<string, string> = {
  NotAllowedError: 'The camera was denied. Allow it in this site’s settings, beside the address, and try again.',
  NotFoundError: 'No camera was found.',
  NotReadableError: 'The camera cannot be started. Another program may be using it.',
};

export async function openCamera(signal: AbortSignal): Promise<Source> {
  if (!navigator.mediaDevices) {
    throw new InputError(
      'A browser gives the camera only to a page on https or on localhost, and this one is neither.',
    );
  }
  say('caption', 'Waiting for the camera…');
  const camera = await navigator.mediaDevices.getUserMedia({ video: true }).catch((cause) => {
    throw new InputError(CAMERA_PROBLEMS[cause.name] ?? `The camera cannot be used: ${messageOf(cause)}`, { cause });
  });
  const video = videoUntil(signal, () => {
    for (const track of camera.getTracks()) track.stop();
  });
  video.classList.add('mirrored');
  video.srcObject = camera;
  return sourceOf(video, 'the camera', signal, () => camera.active);
}

export async function openVideo(file: File, signal: AbortSignal): Promise<Source> {
  const url = URL.createObjectURL(file);
  const video = videoUntil(signal, () => URL.revokeObjectURL(url));
  video.src = url;
  return sourceOf(video, file.name, signal, () => !video.ended && !video.error);
}

/** The page's video element, which the signal empties again. */
function videoUntil(signal: AbortSignal, release: () => void): HTMLVideoElement {
  if (signal.aborted) release();
  signal.throwIfAborted();
  const video = element('video', HTMLVideoElement);
  signal.addEventListener('abort', () => {
    release();
    video.srcObject = null;
    video.classList.remove('mirrored');
    video.removeAttribute('src');
    video.load();
  });
  return video;
}

/** For each of the model's joints, MediaPipe's. Undefined for another skeleton. */
function jointOrder({ joints, preprocessing }: InputSpec): number[] | undefined {
  const names = preprocessing?.jointNames?.length ? preprocessing.jointNames : POSE_NAMES;
  const fits = preprocessing && joints === POSE_NAMES.length && [2, 3].includes(preprocessing.coordinates);
  return fits ? placesOf(names, POSE_NAMES) : undefined;
}

function pointsFor(pose: Points, input: InputSpec): Points | undefined {
  const coordinates = input.preprocessing?.coordinates;
  return jointOrder(input)?.map((joint) => [...pose[joint].slice(0, coordinates), pose[joint][3]]);
}

async function sourceOf(video: HTMLVideoElement, name: string, signal: AbortSignal, lasts: () => boolean) {
  const unplayable = new InputError(`${name}: this browser cannot play it. MP4 with H.264, and WebM, usually work.`);
  await video.play().catch(() => Promise.reject(unplayable));
  if (video.videoWidth === 0) throw unplayable;
  // The model's first picture takes longest, so a file waits for it.
  if (!video.srcObject) video.pause();
  say('caption', 'Loading the pose model…');
  const finder = await poseFinder();
  const source: Source = {
    name,
    live: true,
    misfit: (input) =>
      jointOrder(input)
        ? undefined
        : `The server’s model has another skeleton: it takes ${skeletonOf(input)}, and a picture gives MediaPipe’s ` +
          `${POSE_NAMES.length} joints. Nothing is sent. You can still record takes below, and train a model on them.`,
    shots: watch(video, finder, signal, lasts),
  };
  return source;
}

async function* watch(video: HTMLVideoElement, finder: PoseFinder, signal: AbortSignal, lasts: () => boolean) {
  let latest: Points | null = null;
  let watching = true;
  const look = async () => {
    latest = await finder.find(video);
    const { videoWidth: width, videoHeight: height } = video;
    if (signal.aborted) return;
    drawBodies(latest ? [latest] : [], { width, height, edges, project: ([x, y]) => [x * width, y * height] });
  };
  const keepLooking = async () => {
    while (watching && !signal.aborted) {
      const began = performance.now();
      await look();
      const took = performance.now() - began;
      await pause(Math.max(1000 / FRAMES_PER_SECOND - took, REST * took), undefined);
    }
  };
  let looking: Promise<void> | undefined;
  const broken = new AbortController();
  try {
    signal.throwIfAborted();
    await look();
    await unlessAborted(video.play(), signal);
    say('caption');
    looking = keepLooking().catch((error) => broken.abort(error));
    const started = performance.now();
    const now = () => (performance.now() - started) / 1000;
    for (let number = 0, seconds = 0; lasts(); number++, seconds += 1 / FRAMES_PER_SECOND) {
      if (seconds > now()) await pause(1000 * (seconds - now()), signal);
      for (const each of [signal, broken.signal]) each.throwIfAborted();
      seconds = Math.max(seconds, now() - MOST_LATE_SECONDS);
      yield shotOf(latest, number, seconds);
    }
  } finally {
    watching = false;
    await looking;
    finder.reset();
  }
}

function shotOf(pose: Points | null, number: number, seconds: number): Shot {
  return { number, seconds, pose, frameFor: (input) => ({ number, seconds, points: pose && pointsFor(pose, input) }) };
}
