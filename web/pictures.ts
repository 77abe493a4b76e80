/** What the camera and a video have in common: the page's video element, and poses as the frames that a model takes. */
import { JOINT_NAMES } from '../data/graphs/joint-names.js';
import { placesOf } from '../data/graphs/joint-order.js';
import { withJointsOf } from '../data/prepare/other-skeleton.js';
import { inUnitsOf } from '../data/prepare/picture-units.js';
import type { InputSpec } from '../data/prepare/preprocess.js';
import { element } from './dom.js';
import type { Sight } from './poses.js';
import { type JointValues, type Shot, skeletonOf } from './source.js';

const POSE_NAMES = JOINT_NAMES['mediapipe-pose'];

/** More would cost a core and add little: frames in between are interpolated. */
export const MOST_POSES_PER_SECOND = 15;

/** The page's video element, which the signal empties again. */
export function videoUntil(signal: AbortSignal, release: () => void): HTMLVideoElement {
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

/** Whether the model's joints are some of MediaPipe's, which the stream then picks. */
function picksByName(input: InputSpec): boolean {
  const joints = POSE_NAMES.length;
  const pose = { channels: 4, frames: 1, joints, persons: 1, values: new Float32Array(4 * joints) };
  return withJointsOf(pose, input) !== pose;
}

export function misfitOfPictures(input: InputSpec): string | undefined {
  if (jointOrder(input) || picksByName(input)) return undefined;
  return (
    `The server’s model has another skeleton: it takes ${skeletonOf(input)}, and a picture gives MediaPipe’s ` +
    `${POSE_NAMES.length} joints. Nothing is sent. You can still record takes below, and train a model on them.`
  );
}

function pointsFor(pixels: JointValues, sight: Sight, input: InputSpec): JointValues {
  const points = inUnitsOf(input, pixels, sight);
  const coordinates = input.preprocessing?.coordinates;
  return jointOrder(input)?.map((joint) => [...points[joint].slice(0, coordinates), points[joint][3]]) ?? points;
}

export function shotOf(moment: Omit<Shot, 'frameFor'>): Shot {
  const { number, seconds, sight } = moment;
  return {
    ...moment,
    frameFor: (input) => ({
      number,
      seconds,
      // A model of several persons sees them together.
      people: (sight?.people ?? []).map(({ track, points }) => ({
        points: sight && pointsFor(points, sight, input),
        track: input.persons > 1 ? undefined : track,
      })),
    }),
  };
}
