/** `cryptogcn evaluate`. */
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { checkWritable, writeJson } from '../../common/files.js';
import { formatPercent, formatSeconds } from '../../common/units.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData } from '../data-options.js';
import { encryptionArguments, encryptionOptions } from '../encryption-options.js';
import { countOption, forceOption, modelOption } from '../options.js';
import { percent, presentRun, presentScores } from '../present.js';
import { formatTable } from '../table.js';

export const command = defineCommand({
  usage: 'evaluate',
  summary: 'Score a model on the test clips, in the clear or encrypted',
  examples: [
    ['evaluate --model model.safetensors --data clips/', 'Accuracy in the clear'],
    [
      'evaluate --model model.safetensors --data clips/ --encrypted --out evaluation.json',
      'Encrypted, with a manifest',
    ],
  ],
  options: (parser) =>
    parser.options({
      model: modelOption,
      ...dataOptions,
      limit: countOption('limit', 'Score only this many test clips, evenly spread'),
      out: { type: 'string', requiresArg: true, describe: 'Manifest to write, or a folder for manifest.json' },
      force: forceOption,
      ...encryptionOptions,
    }),
  async run(options, observer) {
    const { split, limit, force: overwrite } = options;
    const encrypted = encryptionArguments(options);
    const out = options.out && manifestPath(options.out);
    if (out) checkWritable(out, { overwrite });
    const { loadModel } = await import('../../model/model.js');
    const { evaluate } = await import('../../run/evaluate.js');
    const model = await loadModel(options.model);
    const { dataset } = await openData(options, observer);
    const manifest = await evaluate({ model, dataset, split, limit, encrypted, ...observer });
    if (out) await writeJson(out, manifest, { overwrite });
    return manifest;
  },
  present(manifest) {
    const { clips, accuracy, interval, data, encrypted } = manifest;
    const rows = [
      ['clips', `${clips}${data.synthetic ? ' synthetic' : ''}, split "${data.split}"`],
      ['accuracy in the clear', formatPercent(accuracy)],
      ['95% interval', `${percent(interval?.low)} to ${percent(interval?.high)}`],
    ];
    if (!encrypted) return [formatTable(rows), presentScores(manifest)].join('\n\n');
    rows.push(
      [`accuracy ${encrypted.simulated ? 'simulated' : 'encrypted'}`, formatPercent(encrypted.accuracy)],
      ['agreement', formatPercent(encrypted.agreement)],
      ['largest logit error', encrypted.maxLogitError.toPrecision(2)],
      ...encrypted.overflows.map(({ id, error }) => [`no answer for ${id}`, error]),
      ...(encrypted.simulated ? [] : [['inference', `${formatSeconds(encrypted.secondsPerClip)} a clip`]]),
    );
    return [formatTable(rows), presentScores(manifest), presentRun(encrypted)].join('\n\n');
  },
});

function manifestPath(out: string): string {
  const isFolder = /[\\/]$/.test(out) || statSync(out, { throwIfNoEntry: false })?.isDirectory();
  return isFolder ? join(out, 'manifest.json') : out;
}
