/** The process that inference.ts starts. It runs one case once, from cold, and prints its figures. */

import { typicalInput } from '../../model/typical-input.js';
import { largestLogitError } from '../../run/evaluate.js';
import { runClear, runEncrypted } from '../../run/predict.js';
import { syntheticPaperModel } from '../synthetic-model.js';
import type { InferenceCase, InferenceFigures } from './inference.js';

const which: InferenceCase = JSON.parse(process.argv[2]);
const model = syntheticPaperModel(which);
const inputs = { count: which.batch, read: (clip: number) => typicalInput(model, clip + 1) };
const { outcomes, seconds, layerSeconds, plan } = await runEncrypted(model, inputs, { engine: 'native' }, {});
const peakMemoryBytes = 1024 * process.resourceUsage().maxRSS;
for (const outcome of outcomes) if ('error' in outcome) throw new Error(outcome.error);
const maxLogitError = largestLogitError(outcomes, await runClear(model, inputs, {}));
const secondsPerClip = seconds.infer / which.batch;
const figures: InferenceFigures = { seconds, layerSeconds, secondsPerClip, peakMemoryBytes, maxLogitError, plan };
process.stdout.write(JSON.stringify(figures));
