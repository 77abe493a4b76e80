/** Training speed: whole steps on prepared clips, beside the same network and optimiser in PyTorch. */
import { availableParallelism } from 'node:os';
import { z } from 'zod';
import { range } from '../../common/arrays.js';
import type { Observer } from '../../common/progress.js';
import { Random } from '../../common/random.js';
import type { Model } from '../../model/model.js';
import { weight } from '../../model/weights.js';
import { loadAddon } from '../../native/addon.js';
import { loadConfig, type TrainConfig } from '../../train/config.js';
import { descend, trackStatistics } from '../../train/optimiser.js';
import { trainingStep } from '../../train/step.js';
import type { BenchFigure } from './figure.js';
import { median, medianSeconds } from './median.js';
import { pythonWith, runPython } from './python.js';
import { smallModel } from './small-model.js';

const CONFIGS = ['nw-ucla-32', 'live'];
const STEPS = 15;
/** The two take turns this many times. */
const TURNS = 3;

const pytorchSchema = z.object({ version: z.string(), stepSeconds: z.number() });

/** Both run on as many threads as the addon has, which `CRYPTOGCN_THREADS` sets. */
export async function benchTraining(options: Observer & { pythons: readonly string[] }): Promise<BenchFigure[]> {
  const python = pythonWith('torch', options.pythons);
  if (!python) options.onNotice?.(`PyTorch is left out: ${options.pythons.join(' or ')} cannot import torch`);
  const figures: BenchFigure[] = [];
  for (const name of CONFIGS) {
    const [config, model] = [await loadConfig(name), await smallModel(name)];
    const turns = range(TURNS).map(() => ({
      own: ownStepSeconds(model, config),
      pytorch: python ? pytorchStep(python, model, config) : undefined,
    }));
    const speed = (seconds: number[]) => config.schedule.batchSize / median(seconds);
    const own = speed(turns.map((turn) => turn.own));
    figures.push({ name: `training ${name}, clips a second`, value: own, unit: 'number' });
    const theirs = turns.flatMap(({ pytorch }) => pytorch ?? []);
    if (theirs.length === 0) continue;
    const value = own / speed(theirs.map(({ stepSeconds }) => stepSeconds));
    figures.push({ name: `training ${name}, against PyTorch ${theirs[0].version}`, value, unit: 'times', atLeast: 1 });
  }
  return figures;
}

function ownStepSeconds(model: Model, { schedule, loss }: TrainConfig): number {
  const { inputChannels, frames, joints, classes } = model.architecture;
  const random = new Random(1);
  const labels = range(schedule.batchSize).map((clip) => clip % classes);
  const inputs = labels.map(() =>
    Float32Array.from({ length: inputChannels * frames * joints }, () => random.normal()),
  );
  const velocities = new Map();
  let step = 0;
  return medianSeconds(STEPS, () => {
    const { gradients, statistics } = trainingStep(model, { inputs, labels }, { loss }, random);
    descend(model.weights, velocities, gradients, schedule, schedule.learningRate, step++);
    trackStatistics(model.weights, statistics, 0.1);
  });
}

function pytorchStep(python: string, model: Model, config: TrainConfig) {
  const job = {
    ...model.architecture,
    ...config.schedule,
    coefficients: config.model.coefficients,
    adjacency: [...weight(model.weights, 'A')],
    steps: STEPS,
    threads: loadAddon()?.threads() ?? availableParallelism(),
  };
  return runPython(python, 'training.py', job, pytorchSchema);
}
