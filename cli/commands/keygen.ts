/** `cryptogcn keygen`. */
import { formatBytes } from '../../common/units.js';
import { defineCommand } from '../command.js';
import { clientOptions, pathOption } from '../deployment-options.js';
import { forceOption } from '../options.js';
import { presentSecurity } from '../present.js';

export const command = defineCommand({
  usage: 'keygen',
  summary: "Make a client's secret key, and the evaluation keys for the server",
  examples: [['keygen --client deploy/client.json --out keys', 'Write keys/secret.key and keys/evaluation.keys']],
  options: (parser) =>
    parser.options({
      ...clientOptions,
      out: pathOption('Folder to write'),
      force: { ...forceOption, describe: 'Replace evaluation keys that lack their secret key; never a secret key' },
    }),
  async run({ client, insecure, out, force }, observer) {
    const { keygen } = await import('../../run/client/keys.js');
    return keygen({ client, insecure, out, force, ...observer });
  },
  present: (keys) =>
    [
      `Keep ${keys.secretKey} to yourself: ${presentSecurity(keys)}.`,
      `Give ${keys.evaluationKeys} (${formatBytes(keys.bytes)}) to the server.`,
    ].join('\n'),
});
