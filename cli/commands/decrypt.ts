/** `cryptogcn decrypt`. */
import { defineCommand } from '../command.js';
import { clientOptions, keysOption, pathOption } from '../deployment-options.js';
import { presentPredictions } from '../present.js';

export const command = defineCommand({
  usage: 'decrypt',
  summary: "Decrypt the server's response into classes",
  examples: [
    ['decrypt --client deploy/client.json --keys keys --response response.bin', 'Print the class of each clip'],
  ],
  options: (parser) =>
    parser.options({ ...clientOptions, keys: keysOption, response: pathOption('The file that "infer" wrote') }),
  async run({ client, insecure, keys, response }, observer) {
    const { decrypt } = await import('../../run/client/requests.js');
    return decrypt({ client, insecure, keys, response, ...observer });
  },
  present: ({ predictions, warning }) => [presentPredictions(predictions), ...(warning ? [warning] : [])].join('\n\n'),
});
