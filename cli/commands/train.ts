/** `cryptogcn train`. */
import { join } from 'node:path';
import { formatAccuracy } from '../../common/scores.js';
import { formatPercent, formatSeconds } from '../../common/units.js';
import { MOMENT_KINDS } from '../../data/windows/schema.js';
import type { Trained, TrainManifest } from '../../train/manifest.js';
import { fpsOption } from '../clip-options.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData } from '../data-options.js';
import { countOption, numberOption, textOption } from '../options.js';
import { presentScores } from '../present.js';
import { formatTable } from '../table.js';
import { trainingOptions } from '../training-options.js';

export const command = defineCommand({
  usage: 'train',
  summary: 'Train an ST-GCN with polynomial activations',
  examples: [
    ['train --data clips/ --out runs/live', 'Train a model that is fast enough for a camera'],
    ['train --data clips/ --config best --out runs/best', 'Train a slower, more accurate one'],
    ['train --data recordings/ --labels events.csv --window 16 --out runs/events', 'Learn from whole recordings'],
    ['train --data clips/ --config falls --out runs/falls', 'Train a detector of falls on clips with one label each'],
    ['train --data clips/ --init relu.safetensors --out runs/tuned', 'Replace ReLUs by polynomials, and fine-tune'],
  ],
  options: (parser) =>
    parser.options({
      ...dataOptions,
      config: {
        type: 'string',
        requiresArg: true,
        describe: 'A JSON file, or a shipped config such as live or best [default: live, and with --init fine-tune]',
      },
      init: { type: 'string', requiresArg: true, describe: 'Model to start from; it gives the shape' },
      epochs: countOption('epochs', "Epochs, in place of the config's; a teacher gets no more"),
      window: numberOption('window', 'Train on windows of this many frames, cut from whole recordings', {
        min: 2,
        whole: true,
      }),
      'window-seconds': numberOption('window-seconds', "Time that a window spans [default: by the recordings' rate]", {
        min: 0.01,
        max: 3600,
      }),
      moment: {
        ...textOption('With --window, find the event within each clip that has one label: its fastest drop or motion'),
        choices: MOMENT_KINDS,
      },
      fps: fpsOption,
      background: textOption('With --window, the label that is no event [default: found by its name]'),
      ...trainingOptions,
    }),
  async run(options, observer) {
    const { out, split, backend, resume, force, window, windowSeconds, moment, fps, background } = options;
    const { loadConfig } = await import('../../train/config.js');
    const { loadModel } = await import('../../model/model.js');
    const config = await loadConfig(options.config ?? (options.init === undefined ? 'live' : 'fine-tune'));
    config.seed = options.seed ?? config.seed;
    const { schedule, distillation } = config;
    if (options.epochs !== undefined) {
      schedule.epochs = options.epochs;
      if (distillation)
        distillation.teacherEpochs = Math.min(options.epochs, distillation.teacherEpochs ?? options.epochs);
    }
    const init = options.init === undefined ? undefined : await loadModel(options.init);
    const { dataset, graph: opened } = await openData(
      options,
      observer,
      (window ?? windowSeconds ?? config.windows ?? init?.preprocessing?.window) ? { whole: true } : {},
    );
    const graph = options.graph === undefined ? undefined : opened;
    const { train } = await import('../../train/train.js');
    const windows = { window, windowSeconds, moment, fps, background };
    return train({ dataset, config, graph, split, init, ...windows, out, backend, resume, force, ...observer });
  },
  present: (manifest, { out }) =>
    [summary(manifest), modelTable(manifest, out), ...explanations(manifest)].join('\n\n'),
});

function unitOf({ window }: TrainManifest): string {
  return window ? 'window' : 'clip';
}

function summary(manifest: TrainManifest): string {
  const { data, trial, seconds, backend } = manifest;
  const count = data.clips.train + (trial?.refit ? data.clips.validation : 0);
  const clips = `${count}${data.synthetic ? ' synthetic' : ''} ${unitOf(manifest)}${count === 1 ? '' : 's'}`;
  return `Trained on ${clips} of the split "${data.split}" in ${formatSeconds(seconds)}, on the ${backend} backend.`;
}

function modelTable(manifest: TrainManifest, out: string): string {
  const { data, teacher } = manifest;
  const row = ({ model, curves, validation, test }: Trained) => [
    join(out, model.file),
    curves.length,
    ...[validation, test].map((score) => (score ? formatPercent(score.accuracy) : '-')),
  ];
  const header = ['model', 'epochs', `validation (${data.clips.validation})`, `test (${data.clips.test})`];
  return formatTable([row(manifest), ...(teacher ? [row(teacher)] : [])], header);
}

function* explanations(manifest: TrainManifest): Generator<string> {
  const { validation, test, heldOut, trial, config } = manifest;
  const sentences = [
    validation && heldOut && heldOut !== 'clip' && `Validation held out whole ${heldOut}s.`,
    trial?.refit &&
      `Its score is that of a trial run of ${trial.curves.length} epochs without them; the model trained on them too.`,
    trial &&
      config.augmentation.mirror === 'validate' &&
      (trial.mirror
        ? 'The trial knew the classes in a mirror too, so the model trained on mirrored clips.'
        : 'The trial did not know the classes in a mirror, so nothing was mirrored.'),
  ].filter(Boolean);
  if (sentences.length > 0) yield sentences.join('\n');
  if (!test?.interval) return;
  yield `Test accuracy, with its 95% interval: ${formatAccuracy(test.accuracy, test.interval)}.`;
  yield presentScores(test, unitOf(manifest));
}
