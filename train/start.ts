/** The model that training starts from: a fresh one that fits the data, or an existing one made ready for it. */
import { InputError } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { Random } from '../common/random.js';
import { validate } from '../common/schema.js';
import type { Dataset } from '../data/dataset.js';
import { adjacency, type Graph } from '../data/graphs/graph.js';
import { resolveGraph } from '../data/graphs/graph-file.js';
import { builtinGraph, GRAPH_NAMES } from '../data/graphs/skeletons.js';
import { labelsFor } from '../data/labels/labels.js';
import { channelCount } from '../data/prepare/features.js';
import { resolvePreprocessing, twinsOf, withBounds } from '../data/prepare/fit-preprocessing.js';
import { pixelsMark } from '../data/prepare/picture-units.js';
import { checkFits, type InputSpec, type Preprocessing, whyUnfit } from '../data/prepare/preprocess.js';
import type { Windowing } from '../data/windows/schema.js';
import { architectureSchema } from '../model/architecture.js';
import { inputSpec, type Model } from '../model/model.js';
import type { TrainConfig } from './config.js';
import type { Examples } from './examples.js';
import { freshWeights } from './weights.js';

const DEFAULT_FRAMES = 32;

export interface StartOptions extends Observer {
  config: TrainConfig;
  examples: Examples;
  graph?: Graph;
  /** How the examples were cut from recordings, if they were. */
  window?: Windowing;
}

async function graphFor({ config, examples: { dataset }, graph }: StartOptions): Promise<Graph> {
  const named = config.model.graph === undefined ? undefined : await resolveGraph(config.model.graph);
  const chosen =
    graph ?? named ?? dataset.skeleton ?? (dataset.graph === undefined ? undefined : builtinGraph(dataset.graph));
  if (chosen?.joints === dataset.joints) return chosen;
  const cause = chosen
    ? `; the graph ${chosen.name} has ${chosen.joints}`
    : `, as none of ${GRAPH_NAMES.join(', ')} has; give their edges with --graph`;
  throw new InputError(`${dataset.source}: these clips have ${dataset.joints} joints${cause}`);
}

function preprocessingFor(
  graph: Graph,
  shape: Pick<InputSpec, 'frames' | 'persons'>,
  options: StartOptions,
): Preprocessing | null {
  const { preprocessing: wanted, augmentation } = options.config;
  if (!wanted) return null;
  const { dataset, train } = options.examples;
  const views = wanted.views?.map((view) => (augmentation.mirror === true ? view : { ...view, mirror: undefined }));
  const resolved = resolvePreprocessing(suiting(options.window, { ...wanted, views }), dataset, graph, options);
  if (wanted.clamp === null) return resolved;
  return withBounds(resolved, wanted.clamp, shape, { dataset, clips: train.map(({ index }) => index), augmentation });
}

export async function freshModel(options: StartOptions): Promise<Model> {
  const { config } = options;
  const { dataset } = options.examples;
  const { activation, blocks, temporalKernel, head, partition, normalisation } = config.model;
  const graph = await graphFor(options);
  const frames = config.model.frames ?? (config.preprocessing ? DEFAULT_FRAMES : dataset.clips[0].frames);
  const persons = config.model.persons ?? dataset.persons;
  const preprocessing = preprocessingFor(graph, { frames, persons }, options);
  const matrices = adjacency(graph, partition, normalisation);
  const shape = {
    inputChannels: preprocessing ? channelCount(preprocessing) : dataset.channels,
    frames,
    joints: dataset.joints,
    persons,
    partitions: matrices.shape[0],
    classes: dataset.classNames.length,
    temporalKernel,
    blocks: blocks.map((block) => ({ ...block, activations: block.activations ?? [activation, activation] })),
    head,
  };
  const architecture = validate(architectureSchema, shape, `a model for ${dataset.source}`);
  const weights = freshWeights(architecture, matrices, config.model, new Random(config.seed));
  const model = { architecture, weights, graph, preprocessing, classNames: dataset.classNames, ranges: null };
  checkFits(dataset, inputSpec(model));
  return model;
}

/** The model that training on `options.examples` starts from: a fresh one, or `init` made ready for them. */
export async function startingModel(options: StartOptions, init?: Model): Promise<Model> {
  const { window, config, examples } = options;
  const unwindowed = new InputError('--window needs a model with preprocessing, and this config or model has none');
  if (window && !init?.preprocessing && !config.preprocessing) throw unwindowed;
  const model = await (init ? withPreprocessingFor(init, options) : freshModel(options));
  const { preprocessing, graph } = model;
  if (!preprocessing) {
    if (window) throw unwindowed;
    return model;
  }
  const mirrors = config.augmentation.mirror !== undefined && graph !== null;
  const twins = preprocessing.twins ?? (mirrors ? twinsOf(graph, examples.dataset) : undefined);
  const pixels = pixelsMark(examples.dataset, options);
  return { ...model, preprocessing: suiting(window, { ...preprocessing, twins, pixels, window }) };
}

/** Each view of a window would cost as much as another window, and its label goes by time, so its frames do too. */
function suiting<Settings extends Pick<Preprocessing, 'views' | 'pace'>>(
  window: Windowing | undefined,
  settings: Settings,
): Settings {
  return window ? { ...settings, views: undefined, pace: undefined } : settings;
}

/** The model with a new classifier, unless the data's classes are among its own. */
export function withClassesOf(init: Model, dataset: Dataset, config: TrainConfig, { onNotice }: Observer): Model {
  try {
    labelsFor(dataset, init.classNames);
    return init;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  const { classNames } = dataset;
  onNotice?.(`the data's ${classNames.length} classes are not the model's, so it gets a new classifier`);
  const architecture = { ...init.architecture, classes: classNames.length };
  const fresh = freshWeights(
    architecture,
    { shape: [], values: new Float32Array() },
    config.model,
    new Random(config.seed),
  );
  const weights = new Map([...init.weights, ...[...fresh].filter(([name]) => name.startsWith('fcn.'))]);
  return { ...init, architecture, weights, classNames };
}

/** A model keeps its preprocessing. One that has none is given the config's, if the clips do not fit as they are. */
async function withPreprocessingFor(init: Model, options: StartOptions): Promise<Model> {
  const { dataset } = options.examples;
  const cause = whyUnfit(dataset, inputSpec(init));
  if (!cause) return init;
  const { frames, persons, joints, inputChannels } = init.architecture;
  if (init.preprocessing || dataset.joints !== joints) throw new InputError(cause);
  const graph = await graphFor({ ...options, graph: options.graph ?? init.graph ?? undefined });
  const preprocessing = preprocessingFor(graph, { frames, persons }, options);
  if (!preprocessing) throw new InputError(cause);
  if (channelCount(preprocessing) !== inputChannels) {
    throw new InputError(
      `${dataset.source}: the config's features give ${channelCount(preprocessing)} channels; the model needs ${inputChannels}`,
    );
  }
  options.onNotice?.("the model has no preprocessing and the clips do not fit it as they are, so it gets the config's");
  return { ...init, graph, preprocessing };
}
