/** `cryptogcn compile`. */
import { formatBytes, formatSeconds } from '../../common/units.js';
import { defineCommand } from '../command.js';
import { pathOption } from '../deployment-options.js';
import { planArguments, planOptions } from '../encryption-options.js';
import { forceOption, modelOption } from '../options.js';
import { presentSecurity } from '../present.js';
import { formatTable } from '../table.js';

export const command = defineCommand({
  usage: 'compile',
  summary: 'Split a model into a file for clients and a folder for the server',
  examples: [
    ['compile --model model.safetensors --out deploy', 'Write deploy/client.json and deploy/server/'],
    ['compile --model model.safetensors --out deploy --batch 16', 'For requests of about sixteen clips'],
  ],
  options: (parser) =>
    parser.options({ model: modelOption, out: pathOption('Folder to write'), force: forceOption, ...planOptions }),
  async run(options, observer) {
    const { loadModel } = await import('../../model/model.js');
    const { compile } = await import('../../server/compiled/deployment.js');
    const { out, force } = options;
    return compile({ ...planArguments(options), model: await loadModel(options.model), out, force, ...observer });
  },
  present: ({ model, client, server, plan, ...security }) =>
    formatTable([
      ['for clients', client],
      ['for the server', server],
      ['compiled model', model],
      ['parameters', `N = ${plan.ringDegree}, ${plan.modulusBits}-bit modulus, ${presentSecurity(security)}`],
      ['evaluation keys', formatBytes(plan.keyBytes)],
      ['clips in a pass', plan.clipsPerPass],
      ['time of a pass', `${formatSeconds(plan.predictedSeconds / plan.passes)} (predicted, on this machine)`],
    ]),
});
