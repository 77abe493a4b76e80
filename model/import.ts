/** A PyTorch ST-GCN state dict, in safetensors or a `torch.save` file, as a model. */
import { z } from 'zod';
import { product } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { parseJson, readJson } from '../common/json.js';
import type { Observer } from '../common/progress.js';
import { checkFormatVersion, validate } from '../common/schema.js';
import type { Tensor } from '../common/tensor.js';
import { checkSize, excerpt, readText } from '../common/text.js';
import { validateTyped } from '../common/typed.js';
import { adjacency, type Graph, graphSchema, parents } from '../data/graphs/graph.js';
import { resolveGraph } from '../data/graphs/graph-file.js';
import { builtinGraph, GRAPH_NAMES } from '../data/graphs/skeletons.js';
import { classKey, listNames, numberNames } from '../data/labels/labels.js';
import { channelCount } from '../data/prepare/features.js';
import { preprocessingConfigSchema } from '../data/prepare/fit-preprocessing.js';
import { type Preprocessing, preprocessingSchema } from '../data/prepare/preprocess.js';
import { NTU_CLASSES, NW_UCLA_CLASSES } from '../data/readers/class-names.js';
import { signature } from '../data/storage/bytes.js';
import { diskFile } from '../data/storage/listing.js';
import { isZip } from '../data/storage/zip.js';
import type { Architecture } from './architecture.js';
import { ADJACENCY_USES, fromOpenMmLab } from './checkpoints/openmmlab.js';
import { cannotTake, refuseOtherNetwork } from './checkpoints/other-networks.js';
import { EXPORT_FORMAT_VERSION, EXPORT_KEY } from './export.js';
import { hintsSchema, inferArchitecture, mergeHints } from './infer.js';
import { decodeModel, type Model } from './model.js';
import { decodeSafetensors, type Safetensors } from './safetensors.js';
import { readTorchFile } from './torch.js';
import { checkWeights, type Weights, weight, weightShapes } from './weights.js';

const MAX_SAFETENSORS_BYTES = 2e9;
const ORIGINAL_FRAMES = 300;
const FIRST_BLOCK = /(backbone\.)?st_gcn_networks\.0\.|backbone\.gcn\.0\./;

const KNOWN_CLASSES = new Map([
  ['ntu-60', NTU_CLASSES.slice(0, 60)],
  ['ntu-120', NTU_CLASSES],
  ['nw-ucla', NW_UCLA_CLASSES],
]);

export interface ImportOptions extends Observer {
  /** A JSON file with what the shapes cannot tell: frames, persons, strides, residuals and which activations exist. */
  architecture?: string;
  /** A JSON file. Without it, clips go into the network as they are. */
  preprocessing?: string;
  /** A file with a name a line or a JSON list, or "ntu-60", "ntu-120" or "nw-ucla". */
  classNames?: string;
  /** A built-in name or a file. By default, the built-in graph that the adjacency matches, if any. */
  graph?: string;
}

const architectureFileSchema = hintsSchema.extend({ adjacency: z.enum(ADJACENCY_USES).optional() });

/** What `export` keeps of a model beside its weights. */
const exportedSchema = z
  .object({
    architecture: hintsSchema,
    graph: graphSchema.nullable(),
    preprocessing: preprocessingSchema.nullable(),
    classNames: z.array(z.string()),
  })
  .partial();

async function readStateDict(path: string): Promise<Safetensors & { config?: string; own?: Model }> {
  const bytes = await diskFile(path).open();
  const start = signature(bytes, 48);
  if (start[8] === '{' && start[7] === '\0') {
    checkSize(bytes.size, MAX_SAFETENSORS_BYTES, path);
    const content = bytes.read(0, bytes.size);
    const file = decodeSafetensors(content, path);
    if (file.metadata.cryptogcn === undefined) return file;
    const own = decodeModel(content, path);
    const { weights, ...description } = own;
    return { tensors: weights, metadata: { [EXPORT_KEY]: JSON.stringify(description) }, own };
  }
  if (isZip(bytes) || start[0] === '\x80') return { ...(await readTorchFile(bytes, FIRST_BLOCK)), metadata: {} };
  if (start.startsWith('version https://git-lfs')) {
    throw new InputError(`${path}: is a Git LFS pointer and not the weights; run "git lfs pull"`);
  }
  throw new InputError(
    `${path}: expected a safetensors or torch.save file, got ${bytes.size > 0 ? 'neither' : 'an empty one'}`,
  );
}

/** Drops what wrappers such as DataParallel put before the keys, and the batch norms' counters. */
function withPlainKeys(tensors: Weights, source: string): Weights {
  const starts = [...tensors.keys()].filter((key) => FIRST_BLOCK.test(key));
  const prefixes = [...new Set(starts.map((key) => key.slice(0, key.search(FIRST_BLOCK))))];
  if (prefixes.length === 0) {
    throw new InputError(
      `${source}: expected the keys of an ST-GCN, such as the original's "st_gcn_networks.0.gcn.conv.weight" or ` +
        `MMAction2's "backbone.gcn.0.gcn.conv.weight"; got ${listNames([...tensors.keys()]) || 'none'}`,
    );
  }
  if (prefixes.length > 1) {
    throw cannotTake(source, `holds ${prefixes.length} ST-GCNs, under ${listNames(prefixes)}`, 'a second stream');
  }
  const [prefix] = prefixes;
  const kept = [...tensors].filter(([key]) => !key.endsWith('num_batches_tracked'));
  const plain = (key: string) => (key.startsWith(prefix) ? key.slice(prefix.length) : key).replace(/^backbone\./, '');
  return new Map(kept.map(([key, tensor]) => [plain(key), tensor]));
}

/** Gives the forms that mean the same, such as a linear classifier or a network without edge importance, one form. */
function normalised(given: Weights, architecture: Architecture): Weights {
  const weights = new Map(given);
  const shapes = weightShapes(architecture);
  const hasImportance = [...given.keys()].some((key) => key.startsWith('edge_importance.'));
  const filled = (shape: number[], value: number): Tensor => ({
    shape,
    values: new Float32Array(product(shape)).fill(value),
  });
  for (const [name, shape] of shapes) {
    const tensor = given.get(name);
    const isConvolutionBias = name.endsWith('.bias') && shapes.get(name.replace(/bias$/, 'weight'))?.length === 4;
    if (!tensor && name.startsWith('edge_importance.') && !hasImportance) weights.set(name, filled(shape, 1));
    else if (!tensor && isConvolutionBias) weights.set(name, filled(shape, 0));
    else if (tensor && /\.[abc]$/.test(name)) weights.set(name, { ...tensor, shape: [tensor.values.length] });
    else if (name === 'fcn.weight' && tensor?.shape.length === 2)
      weights.set(name, { ...tensor, shape: [...tensor.shape, 1, 1] });
  }
  return weights;
}

/** Whether the stored adjacency joins just the pairs of joints that the graph does. */
function matches(graph: Graph, weights: Weights, { joints }: Architecture): boolean {
  if (graph.joints !== joints) return false;
  const linked = new Set<number>();
  weight(weights, 'A').forEach((value, entry) => {
    if (value !== 0) linked.add(entry % joints ** 2);
  });
  return adjacency(graph, 'uniform', 'column').values.every((value, entry) => value > 0 === linked.has(entry));
}

async function readClassNames(nameOrFile: string): Promise<string[]> {
  const known = KNOWN_CLASSES.get(nameOrFile.toLowerCase());
  if (known) return [...known];
  const text = await readText(nameOrFile);
  const names = /^\s*\[/.test(text)
    ? validate(z.array(z.string()), parseJson(text, nameOrFile), nameOrFile)
    : text.split('\n');
  const trimmed = names.map((name) => name.trim()).filter(Boolean);
  const seen = new Set<string>();
  const repeated = trimmed.find((name) => seen.size === seen.add(classKey(name)).size);
  if (repeated !== undefined) throw new InputError(`${nameOrFile}: the class ${excerpt(repeated)} comes twice`);
  return trimmed;
}

/** The file holds the settings of a training config, without the clamp that needs clips, or what a model stores. */
async function readPreprocessing(
  file: string,
  { inputChannels, joints }: Architecture,
  graph: Graph | null,
): Promise<Preprocessing> {
  const json = await readJson(file);
  const fits = (one: Preprocessing) => channelCount(one) === inputChannels && one.parents.length === joints;
  let candidates: Preprocessing[];
  if (typeof json === 'object' && json !== null && 'parents' in json)
    candidates = [validate(preprocessingSchema, json, file)];
  else {
    const { alignView, ...settings } = validateTyped(preprocessingConfigSchema.omit({ clamp: true }), json, file);
    if (!graph) throw new InputError(`${file}: preprocessing needs the skeleton; give it with --graph`);
    const shared = {
      ...settings,
      confidence: settings.features.includes('confidence'),
      centre: graph.centre,
      parents: parents(graph),
    };
    candidates = [3, 2].map((coordinates) => ({
      ...shared,
      coordinates,
      landmarks: alignView ? graph.landmarks : undefined,
    }));
  }
  const found = candidates.find(fits);
  if (found) return validate(preprocessingSchema, found, file);
  throw new InputError(
    `${file}: gives ${candidates[0].parents.length} joints with ${candidates.map(channelCount).join(' or ')} channels; ` +
      `the model needs ${joints} with ${inputChannels}`,
  );
}

export async function importModel(path: string, options: ImportOptions = {}): Promise<Model> {
  const { tensors, metadata, config = '', own } = await readStateDict(path);
  const stored = parseJson(metadata[EXPORT_KEY] ?? '{}', path);
  checkFormatVersion(stored, EXPORT_FORMAT_VERSION, path);
  const exported = validate(exportedSchema, stored, path);
  const file = options.architecture;
  const { adjacency: adjacencyUse, ...asked } =
    file === undefined ? {} : validateTyped(architectureFileSchema, await readJson(file), file);

  refuseOtherNetwork(tensors, path);
  const plain = withPlainKeys(tensors, path);
  const isOpenMmLab = [...plain.keys()].some((key) => /^(cls_head|gcn)\./.test(key));
  const { onNotice } = options;
  const found = isOpenMmLab
    ? fromOpenMmLab(plain, { source: path, config, adjacency: adjacencyUse, onNotice })
    : { weights: plain, hints: exported.architecture ?? {}, usualFrames: ORIGINAL_FRAMES };
  const given = found.weights;
  const origin = { weights: path, hints: file ?? path, usualFrames: found.usualFrames };
  const architecture = inferArchitecture(given, mergeHints(found.hints, asked), origin, options);
  const weights = normalised(given, architecture);
  checkWeights(architecture, weights, path);

  const named = options.classNames === undefined ? undefined : await readClassNames(options.classNames);
  const classNames = named ?? exported.classNames ?? numberNames(architecture.classes);
  if (classNames.length !== architecture.classes) {
    throw new InputError(
      `${options.classNames ?? path}: has ${classNames.length} names; the model has ${architecture.classes} classes`,
    );
  }

  const chosen = options.graph === undefined ? undefined : await resolveGraph(options.graph);
  if (chosen && chosen.joints !== architecture.joints) {
    throw new InputError(
      `${path}: the model has ${architecture.joints} joints; the graph ${options.graph} has ${chosen.joints}`,
    );
  }
  if (chosen && !matches(chosen, weights, architecture)) {
    options.onNotice?.(`the stored adjacency has other edges than ${options.graph}; the network keeps its own`);
  }
  const graph =
    chosen ??
    exported.graph ??
    GRAPH_NAMES.map(builtinGraph).find((one) => matches(one, weights, architecture)) ??
    null;
  const preprocessing =
    options.preprocessing === undefined
      ? (exported.preprocessing ?? null)
      : await readPreprocessing(options.preprocessing, architecture, graph);
  // What training measured holds as long as the network and its inputs are the same.
  const measured = file === undefined && options.preprocessing === undefined ? own : undefined;
  return { ranges: null, ...measured, architecture, weights, graph, classNames, preprocessing };
}
