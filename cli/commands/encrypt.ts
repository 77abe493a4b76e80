/** `cryptogcn encrypt`. */
import { formatBytes } from '../../common/units.js';
import { chosenClips, limitOption } from '../clip-options.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData } from '../data-options.js';
import { clientOptions, keysOption, pathOption } from '../deployment-options.js';
import { forceOption } from '../options.js';
import { presentSecurity } from '../present.js';

export const command = defineCommand({
  usage: 'encrypt',
  summary: 'Encrypt clips into a request for the server',
  examples: [['encrypt --client deploy/client.json --keys keys --data clips/ --out request.bin', 'Encrypt every clip']],
  options: (parser) =>
    parser.options({
      ...clientOptions,
      keys: keysOption,
      out: pathOption('Request file to write'),
      force: forceOption,
      ...dataOptions,
      ...limitOption,
    }),
  async run(options, observer) {
    const { client, insecure, keys, out, force } = options;
    const { encrypt } = await import('../../run/client/requests.js');
    const { dataset } = await openData(options, observer);
    const clips = await chosenClips(dataset, options);
    return encrypt({ client, insecure, keys, dataset, clips, out, force, ...observer });
  },
  present: (request) =>
    `Wrote ${request.out} (${formatBytes(request.bytes)}; clips: ${request.clips}, passes: ${request.passes}), ${presentSecurity(request)}.`,
});
