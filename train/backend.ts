/** Chooses the TensorFlow.js backend. The choice holds for the whole process, as TensorFlow.js has one at a time. */
import util from 'node:util';
import * as tf from '@tensorflow/tfjs-core';
import { InputError, messageOf, systemCode } from '../common/errors.js';
import type { Observer } from '../common/progress.js';
import { Random } from '../common/random.js';
import type { Architecture } from '../model/architecture.js';
import { whyNoAddon } from '../native/addon.js';
import type { BackendChoice } from './backend-names.js';
import { recipeSchema } from './config.js';
import { NATIVE_BACKEND, registerNativeBackend } from './native-backend.js';
import { gradientLength } from './optimiser.js';
import { trainingStep } from './step.js';
import { freshWeights } from './weights.js';

const TFJS_NODE = '@tensorflow/tfjs-node';

/** Importing the package registers its backend, "tensorflow". */
const importTensorflow = (): Promise<unknown> => import(TFJS_NODE);

/**
 * "auto" takes the fastest that runs: the addon's kernels, else tfjs-node where it is installed and passes a training
 * step, else WebAssembly. A backend that is asked for by name and cannot run is an error. Returns the one in use.
 */
export async function selectBackend(
  choice: BackendChoice,
  { onNotice }: Observer = {},
  loadTensorflow = importTensorflow,
): Promise<string> {
  if ((choice === 'auto' || choice === 'native') && registerNativeBackend()) return activate(NATIVE_BACKEND);
  if (choice === 'native') throw new InputError(`--backend native: ${whyNoAddon()}`);
  const noteSlower = (name: string) => {
    if (choice !== 'auto') return;
    onNotice?.(`without the native addon, training runs on ${name}, which is several times slower: ${whyNoAddon()}`);
  };
  if (choice !== 'wasm') {
    try {
      restoreTypeChecks();
      await loadTensorflow();
      await activate('tensorflow');
      checkOneStep();
      noteSlower('tfjs-node');
      return 'tensorflow';
    } catch (error) {
      const absent = systemCode(error) === 'ERR_MODULE_NOT_FOUND' && messageOf(error).includes(`'${TFJS_NODE}'`);
      const cause = `${TFJS_NODE} ${absent ? 'is not installed' : `failed its start-up check (${messageOf(error).split('\n')[0]})`}`;
      if (choice === 'tensorflow') throw new InputError(`--backend tensorflow: ${cause}; try --backend auto`);
      if (!absent) onNotice?.(`${cause}, so it is not used`);
    }
  }
  noteSlower('WebAssembly');
  await import('@tensorflow/tfjs-backend-wasm');
  return activate('wasm');
}

/** tfjs-node 4.22 calls two functions that Node 23 took out of `util`. */
function restoreTypeChecks(): void {
  const checks = {
    isArray: Array.isArray,
    isNullOrUndefined: (value: unknown) => value === null || value === undefined,
  };
  for (const [name, check] of Object.entries(checks)) if (!(name in util)) Object.assign(util, { [name]: check });
}

async function activate(name: string): Promise<string> {
  if (!(await tf.setBackend(name))) throw new Error(`the backend ${name} did not start`);
  return name;
}

/** Runs every layer forward and backward. */
function checkOneStep(): void {
  const architecture: Architecture = {
    inputChannels: 2,
    frames: 4,
    joints: 2,
    persons: 1,
    partitions: 1,
    classes: 2,
    temporalKernel: 3,
    blocks: [{ channels: 3, stride: 2, residual: true, activations: ['relu', 'polynomial'] }],
  };
  const random = new Random(0);
  const adjacency = { shape: [1, 2, 2], values: Float32Array.of(1, 0.5, 0.5, 1) };
  const weights = freshWeights(architecture, adjacency, { coefficients: 'shared', polynomial: [0.1, 0.5, 0] }, random);
  const model = { architecture, weights, classNames: ['0', '1'], graph: null, preprocessing: null, ranges: null };
  const labels = [0, 1];
  const inputs = labels.map(() => Float32Array.from({ length: 16 }, () => random.normal()));
  const { loss, gradients } = trainingStep(model, { inputs, labels }, recipeSchema.parse({}), random);
  if (!Number.isFinite(loss) || !(gradientLength(gradients) > 0))
    throw new Error('a training step gave no usable gradient');
}
