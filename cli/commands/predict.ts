/** `cryptogcn predict`. */

import { chosenClips, clipsFor, limitOption } from '../clip-options.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData } from '../data-options.js';
import { encryptionArguments, encryptionOptions } from '../encryption-options.js';
import { modelOption } from '../options.js';
import { presentPredictions, presentRun } from '../present.js';

export const command = defineCommand({
  usage: 'predict',
  summary: 'Classify clips, in the clear or encrypted',
  examples: [
    ['predict --model model.safetensors --data clips/', 'In the clear'],
    ['predict --model model.safetensors --data clips/ --encrypted --limit 4', 'The first four clips, encrypted'],
  ],
  options: (parser) => parser.options({ model: modelOption, ...dataOptions, ...limitOption, ...encryptionOptions }),
  async run(options, observer) {
    const encrypted = encryptionArguments(options);
    const { inputSpec, loadModel } = await import('../../model/model.js');
    const { predict } = await import('../../run/predict.js');
    const model = await loadModel(options.model);
    const { dataset } = await openData(options, observer, clipsFor(inputSpec(model)));
    return predict({ model, dataset, clips: await chosenClips(dataset, options), encrypted, ...observer });
  },
  present({ predictions, engine, simulated = false, plan, seconds }) {
    const run = engine && plan && seconds ? [presentRun({ engine, simulated, plan, seconds })] : [];
    return [presentPredictions(predictions), ...run].join('\n\n');
  },
});
