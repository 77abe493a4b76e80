/** Training speed: whole steps of `nw-ucla-32` on prepared clips, beside the same network and optimiser in PyTorch. */
import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { range } from '../../common/arrays.js';
import { packageRoot } from '../../common/package.js';
import { Random } from '../../common/random.js';
import { adjacency } from '../../data/graphs/graph.js';
import { builtinGraph } from '../../data/graphs/skeletons.js';
import type { Architecture } from '../../model/architecture.js';
import type { Model } from '../../model/model.js';
import { weight } from '../../model/weights.js';
import { loadAddon } from '../../native/addon.js';
import { selectBackend } from '../../train/backend.js';
import type { BackendChoice } from '../../train/backend-names.js';
import { loadConfig, type TrainConfig } from '../../train/config.js';
import { descend, trackStatistics } from '../../train/optimiser.js';
import { trainingStep } from '../../train/step.js';
import { freshWeights } from '../../train/weights.js';

const WARM_UP_STEPS = 3;
const PYTHONS = ['python3', '/usr/bin/python3'];
const SCRIPT = join(packageRoot, 'experiments', 'bench', 'training.py');

const pytorchSchema = z.object({ version: z.string(), clipsPerSecond: z.number() });

export interface TrainingFigures {
  config: string;
  batchSize: number;
  steps: number;
  threads: number;
  backend: string;
  /** Measured, from the median step. */
  clipsPerSecond: number;
  /** Null where no Python has PyTorch. */
  pytorch: z.infer<typeof pytorchSchema> | null;
}

/** Both run on as many threads as the addon has, which `CRYPTOGCN_THREADS` sets. */
export async function benchTraining(
  options: { steps?: number; backend?: BackendChoice } = {},
): Promise<TrainingFigures> {
  const { steps = 30, backend: choice = 'auto' } = options;
  const name = 'nw-ucla-32';
  const config = await loadConfig(name);
  const model = uclaModel(config);
  const threads = loadAddon()?.threads() ?? availableParallelism();
  const backend = await selectBackend(choice);
  return {
    config: name,
    batchSize: config.schedule.batchSize,
    steps,
    threads,
    backend,
    clipsPerSecond: ownSpeed(model, config, steps),
    pytorch: pytorchSpeed(model, config, steps, threads),
  };
}

/** The config's network at NW-UCLA's sizes, which needs none of its data. */
function uclaModel({ model: config }: TrainConfig): Model {
  const graph = builtinGraph('kinect-20');
  const matrices = adjacency(graph, config.partition, config.normalisation);
  const architecture: Architecture = {
    inputChannels: 3,
    frames: 32,
    joints: graph.joints,
    persons: 1,
    partitions: matrices.shape[0],
    classes: 10,
    temporalKernel: config.temporalKernel,
    blocks: config.blocks.map((block) => ({ ...block, activations: ['polynomial', 'polynomial'] })),
  };
  const weights = freshWeights(architecture, matrices, config, new Random(0));
  return { architecture, weights, graph, preprocessing: null, classNames: range(10).map(String), ranges: null };
}

function ownSpeed(model: Model, { schedule, loss }: TrainConfig, steps: number): number {
  const { inputChannels, frames, joints, classes } = model.architecture;
  const random = new Random(1);
  const labels = range(schedule.batchSize).map((clip) => clip % classes);
  const inputs = labels.map(() =>
    Float32Array.from({ length: inputChannels * frames * joints }, () => random.normal()),
  );
  const velocities = new Map();
  const times = range(WARM_UP_STEPS + steps).map(() => {
    const started = performance.now();
    const { gradients, statistics } = trainingStep(model, { inputs, labels }, { loss }, random);
    descend(model.weights, velocities, gradients, schedule, schedule.learningRate);
    trackStatistics(model.weights, statistics, 0.1);
    return (performance.now() - started) / 1000;
  });
  return schedule.batchSize / times.slice(WARM_UP_STEPS).sort((a, b) => a - b)[steps >> 1];
}

function pytorchSpeed(
  model: Model,
  { schedule }: TrainConfig,
  steps: number,
  threads: number,
): TrainingFigures['pytorch'] {
  const python = PYTHONS.find((command) => spawnSync(command, ['-c', 'import torch']).status === 0);
  if (!python) return null;
  const job = { ...model.architecture, ...schedule, adjacency: [...weight(model.weights, 'A')] };
  const withBlasThreads = (blasThreads: number) => {
    const { status, stdout, stderr } = spawnSync(python, [SCRIPT], {
      input: JSON.stringify({ ...job, steps, warmUpSteps: WARM_UP_STEPS, threads }),
      env: { ...process.env, OMP_NUM_THREADS: String(threads), OPENBLAS_NUM_THREADS: String(blasThreads) },
      encoding: 'utf8',
    });
    if (status !== 0) throw new Error(`the PyTorch benchmark failed: ${stderr}`);
    return pytorchSchema.parse(JSON.parse(stdout));
  };
  // OpenBLAS's own threads can fight PyTorch's for the cores, so PyTorch gets the better of both settings.
  return [...new Set([1, threads])].map(withBlasThreads).sort((a, b) => b.clipsPerSecond - a.clipsPerSecond)[0];
}
