/** `cryptogcn evaluate`. */
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { checkWritable, writeJson } from '../../common/files.js';
import { formatPercent, formatSeconds } from '../../common/units.js';
import { clipsFor, fpsOption, recordingsFor, thresholdOption } from '../clip-options.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData } from '../data-options.js';
import { encryptionArguments, encryptionOptions } from '../encryption-options.js';
import { countOption, forceOption, modelOption, numberOption } from '../options.js';
import { percent, presentRun, presentScores } from '../present.js';
import { presentAlarms, presentDetection } from '../present-events.js';
import { formatTable } from '../table.js';

export const command = defineCommand({
  usage: 'evaluate',
  summary: 'Score a model on the test clips or recordings, in the clear or encrypted',
  examples: [
    ['evaluate --model model.safetensors --data clips/', 'Accuracy in the clear'],
    [
      'evaluate --model model.safetensors --data clips/ --encrypted --out evaluation.json',
      'Encrypted, with a manifest',
    ],
    ['evaluate --model falls --data footage/ --false-alarms 1', 'Find a threshold on footage without falls'],
  ],
  options: (parser) =>
    parser.options({
      model: modelOption,
      ...dataOptions,
      limit: countOption('limit', 'Score only this many test clips or recordings, evenly spread'),
      fps: fpsOption,
      threshold: thresholdOption,
      'false-alarms': numberOption('false-alarms', 'Find the threshold that keeps to this many false alarms an hour', {
        min: 1e-6,
      }),
      out: { type: 'string', requiresArg: true, describe: 'Manifest to write, or a folder for manifest.json' },
      force: forceOption,
      ...encryptionOptions,
    }),
  async run(options, observer) {
    const { split, limit, fps, threshold, falseAlarms, force: overwrite } = options;
    const encrypted = encryptionArguments(options);
    const out = options.out && manifestPath(options.out);
    if (out) checkWritable(out, { overwrite });
    const { inputSpec, loadModel } = await import('../../model/model.js');
    const { evaluate } = await import('../../run/evaluate.js');
    const model = await loadModel(options.model);
    const { dataset } = await openData(
      options,
      observer,
      (model.preprocessing?.window ? recordingsFor : clipsFor)(inputSpec(model)),
    );
    const manifest = await evaluate({
      model,
      dataset,
      split,
      limit,
      fps,
      threshold,
      falseAlarms,
      encrypted,
      ...observer,
    });
    if (out) await writeJson(out, manifest, { overwrite });
    return manifest;
  },
  present(manifest) {
    const { clips, accuracy, interval, data, encrypted, window } = manifest;
    const unit = window ? 'window' : 'clip';
    const rows = [
      [`${unit}s`, `${clips}${data.synthetic ? ' synthetic' : ''}, split "${data.split}"`],
      ['accuracy in the clear', formatPercent(accuracy)],
      ['95% interval', `${percent(interval?.low)} to ${percent(interval?.high)}`],
    ];
    if (encrypted) {
      rows.push(
        [`accuracy ${encrypted.simulated ? 'simulated' : 'encrypted'}`, formatPercent(encrypted.accuracy)],
        ['agreement', formatPercent(encrypted.agreement)],
        ['largest logit error', encrypted.maxLogitError.toPrecision(2)],
        ...encrypted.overflows.map(({ id, error }) => [`no answer for ${id}`, error]),
        ...(encrypted.simulated ? [] : [['inference', `${formatSeconds(encrypted.secondsPerClip)} a ${unit}`]]),
      );
    }
    const { frames, events, alarms } = encrypted ?? manifest;
    const basis = encrypted ? (encrypted.simulated ? 'simulated' : 'encrypted') : 'in the clear';
    const scores = frames && events ? presentDetection({ frames, events }, basis) : presentScores(manifest);
    // Without events, only false alarms can be scored.
    const parts = [
      formatTable(rows),
      ...(alarms?.events === 0 ? [] : [scores]),
      ...(alarms ? [presentAlarms(alarms, basis)] : []),
    ];
    return [...parts, ...(encrypted ? [presentRun(encrypted)] : [])].join('\n\n');
  },
});

function manifestPath(out: string): string {
  const isFolder = /[\\/]$/.test(out) || statSync(out, { throwIfNoEntry: false })?.isDirectory();
  return isFolder ? join(out, 'manifest.json') : out;
}
