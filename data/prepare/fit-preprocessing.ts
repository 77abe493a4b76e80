/** Turns the preprocessing that a config asks for into that of one data set and graph. */
import { z } from 'zod';
import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { Random } from '../../common/random.js';
import type { Dataset } from '../dataset.js';
import { type Graph, parents } from '../graphs/graph.js';
import { knownJoint } from '../graphs/joint-names.js';
import { orderFor } from '../graphs/named-graph.js';
import { mirrorOf } from '../graphs/skeletons.js';
import { listNames } from '../labels/labels.js';
import type { Augmentation } from './augment.js';
import { channelCount, featureSchema } from './features.js';
import { lackingAmong, pickJoints } from './other-skeleton.js';
import { firstValue, type InputSpec, type Preprocessing, prepareClip } from './preprocess.js';
import { MAX_VIEWS, viewSchema } from './views.js';

export const preprocessingConfigSchema = z.strictObject({
  /** The joints to take, by name, and how many of their coordinates. By default all that the data has. */
  joints: z.array(z.string()).min(2).optional(),
  coordinates: z.int().min(2).max(3).optional(),
  alignView: z.boolean().default(false),
  /** Whether the origin is the mean of all joints over the clip, and not where the centre joint starts. */
  centreOnMean: z.boolean().optional(),
  normaliseSize: z.boolean().default(false),
  /** The share of the frames that are spaced by the body's motion. Windows are spaced by time alone. */
  pace: z.number().min(0).max(1).optional(),
  features: z.array(featureSchema).min(1).default(['position']),
  /** How many standard deviations a value may lie from the mean of its channel and joint. */
  clamp: z.number().positive().nullable().default(4),
  /** Views whose logits are averaged. Their `mirror` applies only where training mirrors, and windows have no views. */
  views: z.array(viewSchema).min(1).max(MAX_VIEWS).optional(),
});

export type PreprocessingConfig = z.infer<typeof preprocessingConfigSchema>;

const MEASURED_CLIPS = 512;
const BOUND_DIGITS = 5;

/** The data with only the joints and coordinates that the config asks for. */
export function withChosenJoints(dataset: Dataset, config: PreprocessingConfig | null): Dataset {
  if (!config?.joints && !config?.coordinates) return dataset;
  const { source, jointNames: have = [] } = dataset;
  const asked = config.joints?.map((name) => name.toLowerCase().replace(/[^a-z\d]/g, '')) ?? have;
  const { names, graph } = orderFor(
    asked.map((name) => knownJoint(name) ?? name),
    undefined,
  );
  const lacking = lackingAmong(names, have);
  if (!graph || lacking.length > 0) {
    const cause =
      lacking.length > 0 ? `lack ${listNames(lacking)}, which the config needs` : 'are no part of a built-in skeleton';
    throw new InputError(
      `${source}: the joints ${cause}; if the files do not name them, give their skeleton with --graph`,
    );
  }
  const given = dataset.channels - Number(dataset.confidence ?? false);
  const values = { coordinates: config.coordinates ?? given, confidence: dataset.confidence ?? false };
  if (values.coordinates > given)
    throw new InputError(`${source}: has ${given} coordinates; the config needs ${values.coordinates}`);
  return {
    ...dataset,
    channels: values.coordinates + Number(values.confidence),
    joints: names.length,
    jointNames: names,
    graph: undefined,
    skeleton: graph,
    read(index) {
      const clip = { ...dataset.read(index), naming: { names: have, listed: have } };
      return pickJoints(clip, names, values) ?? clip;
    },
  };
}

/** Leaves out what the data cannot give: a confidence that it lacks, or an alignment without depth or landmarks. */
export function resolvePreprocessing(
  config: PreprocessingConfig,
  dataset: Dataset,
  graph: Graph,
  { onNotice }: Observer = {},
): Preprocessing {
  const confidence = dataset.confidence ?? false;
  const coordinates = dataset.channels - Number(confidence);
  const features = config.features.filter((feature) => confidence || feature !== 'confidence');
  if (features.length === 0) throw new InputError(`${dataset.source}: has no confidence, the config's only feature`);
  const landmarks = config.alignView && coordinates === 3 ? graph.landmarks : undefined;
  if (config.alignView && !landmarks) {
    onNotice?.(`the view is not aligned: that needs ${coordinates === 3 ? 'a graph with landmarks' : '3 coordinates'}`);
  }
  const { normaliseSize, views } = config;
  const { jointNames } = dataset;
  const twins = twinsOf(graph, dataset);
  return {
    coordinates,
    confidence,
    centre: graph.centre,
    parents: parents(graph),
    landmarks,
    trunk: features.includes('aligned') && coordinates === 3 ? graph.landmarks : undefined,
    normaliseSize,
    centreOnMean: config.centreOnMean || undefined,
    pace: config.pace || undefined,
    features,
    views,
    twins,
    jointNames: jointNames ?? [],
  };
}

export function twinsOf(graph: Graph, { jointNames }: Dataset): number[] | undefined {
  return mirrorOf(graph) ?? mirrorOf(graph, jointNames);
}

/**
 * Adds bounds at `clamp` deviations, measured on the persons present in augmented training clips. The network's first
 * batch norm divides by the same deviations, so its output is bounded whatever a client sends.
 */
export function withBounds(
  preprocessing: Preprocessing,
  clamp: number,
  shape: Pick<InputSpec, 'frames' | 'persons'>,
  training: { dataset: Dataset; clips: readonly number[]; augmentation: Augmentation },
): Preprocessing {
  const { dataset, clips, augmentation } = training;
  const spec = { ...shape, channels: channelCount(preprocessing), joints: dataset.joints, preprocessing };
  const [sums, squares] = range(2).map(() => new Float64Array(spec.channels * spec.joints));
  const frameSize = spec.joints * spec.persons;
  let count = 0;
  const random = new Random(0);
  const chosen = random.shuffled(clips);
  for (const draw of range(MEASURED_CLIPS)) {
    const values = prepareClip(dataset.read(chosen[draw % chosen.length]), spec, { augmentation, random });
    for (let person = 0; person < spec.persons; person++) {
      if (!values.some((value, at) => value !== 0 && at % spec.persons === person)) continue;
      count += spec.frames;
      for (let feature = 0; feature < sums.length; feature++) {
        for (let frame = 0, at = firstValue(spec, feature) + person; frame < spec.frames; frame++, at += frameSize) {
          sums[feature] += values[at];
          squares[feature] += values[at] * values[at];
        }
      }
    }
  }
  const [low, high] = [-clamp, clamp].map((deviations) =>
    Array.from(sums, (total, feature) => {
      const mean = total / (count || 1);
      const deviation = Math.sqrt(Math.max(0, squares[feature] / (count || 1) - mean ** 2));
      return Number((mean + deviations * deviation).toPrecision(BOUND_DIGITS));
    }),
  );
  return { ...preprocessing, bounds: { low, high } };
}
