/** `cryptogcn infer`. */
import { formatBytes, formatSeconds } from '../../common/units.js';
import { defineCommand } from '../command.js';
import { engineOption, pathOption, serverOption } from '../deployment-options.js';
import { forceOption } from '../options.js';
import { presentSecurity } from '../present.js';

export const command = defineCommand({
  usage: 'infer',
  summary: 'Evaluate an encrypted request, without the secret key',
  examples: [
    [
      'infer --server deploy/server --evaluation-keys evaluation.keys --request request.bin --out response.bin',
      'Answer one request',
    ],
  ],
  options: (parser) =>
    parser.options({
      server: serverOption,
      'evaluation-keys': pathOption("The client's evaluation.keys"),
      request: pathOption('The file that "encrypt" wrote'),
      out: pathOption('Response file to write'),
      engine: engineOption,
      force: forceOption,
    }),
  async run({ server, evaluationKeys, request, out, engine, force }, observer) {
    const { infer } = await import('../../server/compiled/infer.js');
    return infer({ server, evaluationKeys, request, out, engine, force, ...observer });
  },
  present: ({ out, bytes, clips, engine, seconds, ...security }) =>
    [
      `Wrote ${out} (${formatBytes(bytes)}; clips: ${clips}), ${presentSecurity(security)}.`,
      `Measured on the ${engine} engine: loading keys ${formatSeconds(seconds.loadKeys)}, infer ${formatSeconds(seconds.infer)}.`,
    ].join('\n'),
});
