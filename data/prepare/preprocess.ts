/** From a recorded clip to the network's input: clean, centre, align, scale, resample, compute features, clamp. */
import { z } from 'zod';
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Random } from '../../common/random.js';
import type { Clip, Dataset } from '../dataset.js';
import { graphSchema } from '../graphs/graph.js';
import { inTrainedOrder } from '../graphs/joint-order.js';
import { listNames } from '../labels/labels.js';
import { windowingSchema } from '../windows/schema.js';
import { type Augmentation, augment } from './augment.js';
import { channelCount, computeFeatures, featureSchema } from './features.js';
import { lackingJoints, withJointsOf } from './other-skeleton.js';
import { paced } from './pace.js';
import { facingRotation, meanBoneLength, openingPoint, type Pose, poseOf, transform } from './pose.js';
import { MAX_VIEWS, viewOf, viewSchema } from './views.js';

/** It carries the joint numbers that it needs, so that it works without the model's graph. */
export const preprocessingSchema = z
  .object({
    /** Of each joint of a recorded clip. */
    coordinates: z.int().min(1),
    /** Whether a confidence followed the coordinates in the training clips. */
    confidence: z.boolean(),
    centre: z.int().min(0),
    parents: z.array(z.int().min(0)),
    /** Where given, the clip is turned so that these face one way. */
    landmarks: graphSchema.shape.landmarks,
    /** The joints that give the feature `aligned` its axes. */
    trunk: graphSchema.shape.landmarks,
    /** Whether lengths are measured in the clip's own mean bone length. */
    normaliseSize: z.boolean(),
    /** Whether the origin is the mean of all joints over the clip, and not where the centre joint starts. */
    centreOnMean: z.boolean().optional(),
    /** The share of the frames that are spaced by the body's motion, and not by time. */
    pace: z.number().min(0).max(1).optional(),
    features: z.array(featureSchema).min(1),
    /** What each value is clamped to: (channels, joints). */
    bounds: z.object({ low: z.array(z.number()), high: z.array(z.number()) }).optional(),
    /** The logits are the mean over these views of a clip. Without them there is one, the clip as it is. */
    views: z.array(viewSchema).min(1).max(MAX_VIEWS).optional(),
    /** Each joint's twin on the other side, for a mirror. */
    twins: z.array(z.int().min(0)).optional(),
    /**
     * The joints' names, in the model's order; empty if they had none. They are picked from any other skeleton that has
     * them. Without it, joints stay as files list them.
     */
    jointNames: z.array(z.string()).optional(),
    /** Set where a model of MediaPipe's joints learnt from pixels, and not from shares of the picture. */
    pixels: z.literal(true).optional(),
    /** Where the model was trained on windows of recordings. */
    window: windowingSchema.optional(),
  })
  .superRefine((given, context) => {
    const { centre, parents, landmarks, trunk, bounds, twins = parents } = given;
    const named = [
      centre,
      ...parents,
      ...twins,
      ...[landmarks, trunk].flatMap((groups) => Object.values(groups ?? {}).flat()),
    ];
    if (named.some((joint) => joint >= parents.length)) {
      context.addIssue(`expected joints from 0 to ${parents.length - 1}`);
    }
    if (twins.length !== parents.length) context.addIssue('expected a twin for each joint');
    if ((landmarks || trunk) && given.coordinates !== 3) context.addIssue('expected 3 coordinates, to align the view');
    const size = channelCount(given) * parents.length;
    if (bounds && (bounds.low.length !== size || bounds.high.length !== size)) {
      context.addIssue(`expected ${size} bounds, one for each channel and joint`);
    }
  });

export type Preprocessing = z.infer<typeof preprocessingSchema>;

/** Whether it has what a reader of format 2 would pass over, and so misread. */
export function needsFormat3(preprocessing: Preprocessing | null): boolean {
  const { seconds, padded, threshold } = preprocessing?.window ?? {};
  return [preprocessing?.centreOnMean, preprocessing?.pixels, seconds, padded, threshold].some(
    (option) => option !== undefined,
  );
}

/** All that is needed to turn a clip into an input. It is public: a client has it without the model. */
export interface InputSpec {
  channels: number;
  frames: number;
  joints: number;
  persons: number;
  preprocessing: Preprocessing | null;
}

/** The bodies in an input: each person in each view. Body `view · persons + person` is that person in that view. */
export function bodyCount({ persons, preprocessing }: Pick<InputSpec, 'persons' | 'preprocessing'>): number {
  return persons * (preprocessing?.views?.length ?? 1);
}

/** How to vary a training clip. */
export interface Variation {
  augmentation: Augmentation;
  random: Random;
}

/**
 * Returns (channels, frames, joints, bodies). With a `variation` there is one random view, so the bodies are the
 * persons. Without preprocessing, the input is the clip's own values, never varied.
 */
export function prepareClip(clip: Clip, spec: InputSpec, variation?: Variation): Float32Array {
  return clipPreparer(clip, spec).prepare(variation);
}

/** A clip on which the work that all views and variations share has been done. */
export interface Preparer {
  prepare(variation?: Variation): Float32Array;
  /** What it keeps in memory. */
  bytes: number;
}

export function clipPreparer(recorded: Clip, spec: InputSpec): Preparer {
  const clip = inTrainedOrder(withJointsOf(recorded, spec), spec.preprocessing?.jointNames);
  const cause = misfit(clip, [clip.frames], spec);
  if (cause) throw new InputError(`this clip has ${cause}`);
  const { preprocessing } = spec;
  if (!preprocessing) return { prepare: () => clip.values, bytes: clip.values.byteLength };
  return posePreparer(standardPose(clip, spec.persons, preprocessing), spec, preprocessing);
}

function standardPose(clip: Clip, persons: number, preprocessing: Preprocessing): Pose {
  const { coordinates, parents, landmarks } = preprocessing;
  const pose = poseOf(clip, persons, coordinates, valuesNeeded(preprocessing));
  const all = range(pose.joints);
  transform(pose, {
    origin: preprocessing.centreOnMean
      ? openingPoint(pose, all, pose.frames)
      : (openingPoint(pose, [preprocessing.centre]) ?? openingPoint(pose, all)),
    matrix: landmarks && facingRotation(pose, landmarks),
    scale: preprocessing.normaliseSize ? 1 / meanBoneLength(pose, parents) : 1,
  });
  return preprocessing.pace ? paced(pose, preprocessing.pace, preprocessing) : pose;
}

function posePreparer(pose: Pose, spec: InputSpec, preprocessing: Preprocessing): Preparer {
  return {
    prepare: (variation) => inputOf(pose, spec, preprocessing, variation),
    bytes: pose.points.buffer.byteLength,
  };
}

function inputOf(pose: Pose, spec: InputSpec, preprocessing: Preprocessing, variation?: Variation): Float32Array {
  const { frames, persons } = spec;
  const { bounds, views = [{}], twins } = preprocessing;
  const sampled = variation
    ? [augment(pose, frames, variation.augmentation, variation.random, preprocessing)]
    : views.map((view) => viewOf(pose, frames, view, { twins }));
  const inputs = sampled.map((view) => computeFeatures(view, preprocessing));
  if (bounds) for (const values of inputs) clamp(values, bounds, spec);
  return joinViews(inputs, persons);
}

/** Arrays of (places, persons) → (places, views, persons). */
function joinViews(views: readonly Float32Array[], persons: number): Float32Array {
  if (views.length === 1) return views[0];
  const joined = new Float32Array(views.length * views[0].length);
  for (const [view, values] of views.entries()) {
    for (let from = 0, to = view * persons; from < values.length; from += persons, to += views.length * persons) {
      for (let person = 0; person < persons; person++) joined[to + person] = values[from + person];
    }
  }
  return joined;
}

function clamp(values: Float32Array, { low, high }: { low: number[]; high: number[] }, spec: InputSpec): void {
  const { frames, joints, persons } = spec;
  const frameSize = joints * persons;
  for (let feature = 0; feature < low.length; feature++) {
    const least = low[feature];
    const most = high[feature];
    const first = firstValue(spec, feature);
    for (let start = first; start < first + frames * frameSize; start += frameSize) {
      for (let at = start; at < start + persons; at++) {
        if (!(values[at] >= least)) values[at] = least;
        else if (values[at] > most) values[at] = most;
      }
    }
  }
}

/** Where a place in (channels, joints) has its first frame's first person in one view's input. */
export function firstValue({ frames, joints, persons }: InputSpec, feature: number): number {
  return (Math.floor(feature / joints) * frames * joints + (feature % joints)) * persons;
}

/** Why the data set's clips cannot become inputs, if they cannot. */
export function whyUnfit(dataset: Dataset, spec: InputSpec): string | undefined {
  const lengths = new Set(dataset.clips.map(({ frames }) => frames));
  const lacking = lackingJoints(dataset, spec);
  const hasCoordinates =
    dataset.channels - Number(dataset.confidence ?? false) >= (spec.preprocessing?.coordinates ?? 0);
  const cause = lacking?.length === 0 && hasCoordinates ? undefined : misfit(dataset, [...lengths], spec);
  const named = lacking?.length ? `, among them ${listNames(lacking)}` : '';
  return cause && `${dataset.source}: these clips have ${cause}${named}`;
}

export function checkFits(dataset: Dataset, spec: InputSpec): void {
  const cause = whyUnfit(dataset, spec);
  if (cause) throw new InputError(cause);
}

function valuesNeeded({ coordinates, features }: Preprocessing): number {
  return coordinates + Number(features.includes('confidence'));
}

type Recorded = Pick<Dataset, 'channels' | 'joints' | 'persons' | 'confidence'>;

const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;

function misfit(given: Recorded, lengths: number[], spec: InputSpec): string | undefined {
  const { preprocessing } = spec;
  const { channels, joints, persons, confidence } = given;
  const coordinates = channels - Number(confidence ?? false);
  const have = `${counted(joints, 'joint')} with ${counted(coordinates, 'coordinate')}${confidence ? ' and a confidence' : ''}`;
  if (preprocessing) {
    // An array does not say whether its last channel is a confidence, so it may be one if the training clips had one.
    const unmarked = confidence === undefined && preprocessing.confidence && channels === preprocessing.coordinates + 1;
    const needed = valuesNeeded(preprocessing);
    const fits = (coordinates === preprocessing.coordinates || unmarked) && channels >= needed;
    if (fits && joints === spec.joints) return undefined;
    const extra = needed > preprocessing.coordinates ? ' and a confidence' : '';
    return `${have}; the model needs ${spec.joints} with ${preprocessing.coordinates}${extra}`;
  }
  if (joints !== spec.joints || channels !== spec.channels) {
    return `${have}; the model needs ${spec.joints} with ${spec.channels}`;
  }
  if (persons === spec.persons && lengths.every((frames) => frames === spec.frames)) return undefined;
  const [shortest, longest] = [Math.min(...lengths), Math.max(...lengths)];
  return (
    `${shortest < longest ? `${shortest} to ` : ''}${counted(longest, 'frame')} and ${counted(persons, 'person')}; ` +
    `the model has no preprocessing, so it needs exactly ${counted(spec.frames, 'frame')} and ${counted(spec.persons, 'person')}`
  );
}
