/**
 * The ST-GCNs of MMAction2 and PYSKL, under the original's key names.
 *
 *   original                  MMAction2 0.x            MMAction2 1.x and PYSKL
 *   st_gcn_networks.I.tcn.0   as the original          gcn.I.gcn.bn
 *   A, edge_importance.I      as the original          gcn.I.gcn.A, gcn.I.gcn.PA
 *   fcn                       cls_head.fc              cls_head.fc, or PYSKL's cls_head.fc_cls
 *
 * A checkpoint from a training run also holds the text of its config, which tells what the shapes cannot.
 */
import { range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { Tensor } from '../../common/tensor.js';
import type { Hints } from '../infer.js';
import { BATCH_NORM_EPSILON, blockKeys, type Weights } from '../weights.js';
import { cannotTake } from './other-networks.js';

export const ADJACENCY_USES = ['importance', 'offset'] as const;

type AdjacencyUse = (typeof ADJACENCY_USES)[number];

export interface Translation {
  weights: Weights;
  hints: Hints;
  /** The clip length of the package's own configs. */
  usualFrames: number;
}

interface Context extends Observer {
  source: string;
  /** Python source, which is searched and never run. Empty where the checkpoint has none. */
  config: string;
  adjacency?: AdjacencyUse;
}

/** A stage's `A`, and its `PA` if it has one. */
interface StageGraph {
  own: Tensor;
  learned?: Tensor;
}

const LAYERS = new Map<string, Exclude<keyof ReturnType<typeof blockKeys>, 'activations'>>([
  ['gcn.conv', 'graphConvolution'],
  ['gcn.bn', 'graphNorm'],
  ['tcn.conv', 'temporalConvolution'],
  ['tcn.bn', 'temporalNorm'],
  ['residual.conv', 'shortcutConvolution'],
  ['residual.bn', 'shortcutNorm'],
]);

/** Settings that change the logits and no tensor's name: the values that can be taken, and what the others mean. */
const SETTINGS: [string, RegExp, string][] = [
  ['spatial_type', /avg/, 'max pooling'],
  ['gcn_with_res', /False/, 'a residual around the graph convolution'],
  ['gcn_conv_pos', /pre/, 'a convolution after the adjacency'],
  ['gcn_act', /['"]ReLU['"]/, 'that activation'],
  ['tcn_dilation', /^1$/, 'dilated convolutions'],
];

const USUAL_DOWN_STAGES = '[5, 8]';

/** The keys of `tensors` have lost `backbone.` and any prefix before it. */
export function fromOpenMmLab(tensors: Weights, context: Context): Translation {
  const { source, config, onNotice } = context;
  for (const [name, accepted, meaning] of SETTINGS) {
    const value = setting(config, name);
    if (value && !accepted.test(value)) throw cannotTake(source, `its config has ${name}=${value}`, meaning);
  }
  const plain: Weights = new Map(
    [...tensors].map(([key, tensor]) => [key.replace(/^cls_head\.fc(_cls)?\./, 'fcn.'), tensor]),
  );
  if (!plain.has('fcn.weight')) {
    throw new InputError(`${source}: has a backbone but no classifier, cls_head.fc; save the whole recogniser`);
  }
  const isStaged = plain.has('gcn.0.gcn.A');
  const weights = isStaged ? fromStages(plain, context) : plain;
  addInputNorm(weights, source);

  // PYSKL's vanilla ST-GCN pads its clips, where other pipelines sample them. The length may be a variable's.
  const padding = [...config.matchAll(/^[^#\n]*?dict\(([^()]{0,200}['"]PadTo['"][^()]{0,200})\)/gm)].at(-1)?.[1];
  const length = (padding && setting(padding, 'length')) ?? setting(config, 'clip_len') ?? '';
  const frames = Number(/^[a-z_]\w*$/i.test(length) ? setting(config, length) : length);
  const hints: Hints = {
    ...(frames > 0 && { frames }),
    ...(config && { persons: Number(setting(config, 'num_person')) || 2 }),
    blocks: blockHints(weights, isStaged, config),
  };
  const steps = new Set(
    config.match(/\b(Pre|Pose)Normalize\w*|\bPaddingWithLoop|\bPadTo|\bUniformSample\w*|\bGenSkeFeat/g),
  );
  onNotice?.(
    `this is the ST-GCN of ${isStaged ? 'MMAction2 1.x or PYSKL' : 'MMAction2 0.x'}. Its data pipeline is not imported, ` +
      `so give it clips that are prepared as in its training${steps.size > 0 ? ` (${[...steps].join(', ')})` : ''}`,
  );
  return { weights, hints, usualFrames: isStaged ? 100 : 300 };
}

/** The text of the last `name=value`, where the value is a word, a string, a list or a call with nothing nested. */
function setting(config: string, name: string): string | undefined {
  const pattern = new RegExp(`^[^#\\n]*?\\b${name}\\s*=\\s*(\\w*[[(][^\\])]{0,200}[\\])]|[^,)\\s]+)`, 'gm');
  return [...config.matchAll(pattern)].at(-1)?.[1];
}

/**
 * Every stage but the first has a residual. 1.x leaves the first out of a network that is as wide as its input, so that
 * block 0 is stage 2. Without a config, a stage that widens may have either stride.
 */
function blockHints(weights: Weights, isStaged: boolean, config: string): Hints['blocks'] {
  const downStages = config && (setting(config, 'down_stages') ?? USUAL_DOWN_STAGES);
  const shapeOf = (prefix: string) => weights.get(`${prefix}.weight`)?.shape;
  const depth = [...weights.keys()].filter((key) => key.endsWith('.gcn.conv.weight')).length;
  const first = blockKeys(0);
  const keepsWidth = shapeOf(first.graphConvolution)?.[1] === shapeOf(first.graphNorm)?.[0];
  const firstStage = isStaged && (keepsWidth || shapeOf(first.shortcutConvolution)) ? 2 : 1;
  const halved = downStages.match(/\d+/g)?.map(Number) ?? [];
  return range(depth).map((index) => {
    const stage = index + firstStage;
    if (stage === 1) return { residual: false, stride: 1 };
    if (downStages) return { residual: true, stride: halved.includes(stage) ? 2 : 1 };
    const [outputs, inputs] = shapeOf(blockKeys(index).shortcutConvolution) ?? [];
    return { residual: true, ...(outputs !== undefined && outputs === inputs && { stride: 2 }) };
  });
}

function fromStages(given: Weights, context: Context): Weights {
  const weights: Weights = new Map();
  const stages: StageGraph[] = [];
  for (const [key, tensor] of given) {
    const [, index, layer, name] = /^gcn\.(\d+)\.(.+)\.(\w+)$/.exec(key) ?? [];
    const renamed = LAYERS.get(layer);
    if (layer?.startsWith('gcn.down')) {
      throw cannotTake(context.source, `has ${key}, from gcn_with_res`, 'a residual around the graph convolution');
    }
    if (renamed) weights.set(`${blockKeys(Number(index))[renamed]}.${name}`, tensor);
    else if (layer !== 'gcn') weights.set(key, tensor);
  }
  for (let own = given.get('gcn.0.gcn.A'); own; own = given.get(`gcn.${stages.length}.gcn.A`)) {
    const learned = given.get(`gcn.${stages.length}.gcn.PA`);
    const shape = (stages[0]?.own ?? own).shape.join();
    if (own.shape.length !== 3 || own.shape.join() !== shape || (learned && learned.shape.join() !== shape)) {
      throw new InputError(`${context.source}: stage ${stages.length}: its adjacency has another shape than expected`);
    }
    stages.push({ own, learned });
  }
  const [partitions] = stages[0].own.shape;
  if (partitions > 1 && given.get('gcn.0.gcn.conv.weight')?.shape[0] === given.get('gcn.0.gcn.bn.weight')?.shape[0]) {
    throw cannotTake(context.source, "has the shapes of gcn_conv_pos='post'", 'a convolution after the adjacency');
  }
  return new Map([...weights, ...sharedAdjacency(stages, context)]);
}

/** One `A` and each block's edge importance, whose product is what the stage multiplies by. */
function sharedAdjacency(stages: StageGraph[], context: Context): Weights {
  const { shape, values: first } = stages[0].own;
  const adds = stages.some(({ learned }) => learned) && adjacencyUse(stages, context) === 'offset';
  const isShared = !adds && stages.every(({ own }) => own.values.every((value, entry) => value === first[entry]));
  const importances = stages.map(({ own, learned }) =>
    own.values.map((value, entry) => {
      const change = learned?.values[entry] ?? (adds ? 0 : 1);
      return adds ? value + change : isShared ? change : value * change;
    }),
  );
  const used = (_: number, entry: number) => Number(importances.some((values) => values[entry] !== 0));
  return new Map([
    ['A', { shape, values: isShared ? first : first.map(used) }],
    ...importances.map((values, index): [string, Tensor] => [blockKeys(index).importance, { shape, values }]),
  ]);
}

/**
 * `PA` multiplies `A` by default, and is added to it with gcn_adaptive='offset'. Without a config, its entries off the
 * graph's edges tell: a factor's start at 1 and get no gradient, and an offset's start near 0 and scatter.
 */
function adjacencyUse(stages: StageGraph[], context: Context): AdjacencyUse {
  if (context.adjacency) return context.adjacency;
  if (context.config) return setting(context.config, 'gcn_adaptive')?.includes('offset') ? 'offset' : 'importance';
  const offEdges = stages.map(({ own, learned }) => [...(learned?.values ?? [])].filter((_, at) => !own.values[at]));
  if (offEdges.every((values) => values.every((value) => value === values[0]))) return 'importance';
  const entries = offEdges.flat();
  const [use, other] = sum(entries) > sum(entries.map(Math.abs)) / 2 ? ADJACENCY_USES : ADJACENCY_USES.toReversed();
  context.onNotice?.(
    `the checkpoint has no config, and its PA looks like gcn_adaptive='${use}'. If it is not, give ` +
      `--architecture a file with {"adjacency": "${other}"}`,
  );
  return use;
}

/** A network without a batch norm on its input gets one that changes nothing. */
function addInputNorm(weights: Weights, source: string): void {
  const channels = weights.get(`${blockKeys(0).graphConvolution}.weight`)?.shape[1] ?? 0;
  const size = channels * (weights.get('A')?.shape[1] ?? 0);
  const stored = weights.get('data_bn.weight')?.values.length;
  if (stored && size && stored > size) {
    throw cannotTake(source, "has the shapes of data_bn_type='MVC'", 'a batch norm of its own for each person');
  }
  if (stored) return;
  const neutral = { weight: 1, bias: 0, running_mean: 0, running_var: 1 - BATCH_NORM_EPSILON };
  for (const [name, value] of Object.entries(neutral)) {
    weights.set(`data_bn.${name}`, { shape: [size], values: new Float32Array(size).fill(value) });
  }
}
