/** `cryptogcn prune`. */
import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { InputError } from '../../common/errors.js';
import { checkWritable } from '../../common/files.js';
import { formatPercent, formatSeconds } from '../../common/units.js';
import type { Model } from '../../model/model.js';
import { SECURITY_LEVELS } from '../../protocol/security.js';
import type { PruneManifest } from '../../prune/manifest.js';
import type { SearchOptions } from '../../prune/prune.js';
import { STRATEGIES } from '../../prune/strategies.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData, readingOf } from '../data-options.js';
import { countOption, modelOption, numberOption, textOption } from '../options.js';
import { formatTable } from '../table.js';
import { trainingOptions } from '../training-options.js';

export const command = defineCommand({
  usage: 'prune',
  summary: 'Search for the activations that a model can do without',
  examples: [
    ['prune --model runs/best/model.safetensors --data clips/ --out runs/pruned', 'Lose at most 1.5 points'],
    [
      'prune --model model.safetensors --data clips/ --out runs/fast --strategy greedy --max-latency 2',
      'Stay within 2 s',
    ],
  ],
  options: (parser) =>
    parser.options({
      model: modelOption,
      ...dataOptions,
      strategy: { choices: STRATEGIES, default: STRATEGIES[0], describe: 'Rank once, or again after each removal' },
      'max-accuracy-loss': numberOption('max-accuracy-loss', 'Choose the fastest within these points [default: 1.5]', {
        min: 0,
        max: 100,
      }),
      'max-latency': numberOption('max-latency', 'Choose the most accurate within these predicted seconds', { min: 0 }),
      security: {
        type: 'number',
        choices: SECURITY_LEVELS,
        default: 128 as const,
        describe: 'Bits of security to plan for',
      },
      epochs: countOption('epochs', "Epochs of each fine-tuning [default: a fifth of the model's]"),
      config: {
        type: 'string',
        requiresArg: true,
        describe: "Config to fine-tune by [default: the model's own recipe]",
      },
      teacher: {
        type: 'string',
        requiresArg: true,
        describe: 'Model to distil from [default: the one trained with it]',
      },
      ...trainingOptions,
      redis: textOption('URL of a Redis through which workers take the fine-tunings; they must see --data'),
      store: textOption("The workers' store, to pass models through [default: they write into --out]"),
    }),
  async run(options, observer) {
    const { out, split, strategy, maxAccuracyLoss, maxLatency, security, epochs, seed, backend, resume, force } =
      options;
    if (/^(model\.safetensors$|candidates[\\/])/.test(relative(resolve(out), resolve(options.model)))) {
      throw new InputError(`${out}: holds the model itself, which the search would replace; choose another --out`);
    }
    const { redis, store } = options;
    if (store !== undefined && redis === undefined) throw new InputError('--store applies only with --redis');
    const { loadModel } = await import('../../model/model.js');
    const { loadConfig } = await import('../../train/config.js');
    const { prune } = await import('../../prune/prune.js');
    const model = await loadModel(options.model);
    const teacher = await (options.teacher === undefined
      ? teacherBeside(options.model, model)
      : loadModel(options.teacher));
    const config = options.config === undefined ? undefined : await loadConfig(options.config);
    const { dataset } = await openData(options, observer, model.preprocessing?.window && { whole: true });
    const dataFiles = await readingOf(options);
    const choice = { strategy, maxAccuracyLoss, maxLatency, security };
    const fineTuning = { teacher, config, epochs, seed, backend };
    const search = { model, dataset, dataFiles, split, ...choice, ...fineTuning, out, resume, force, ...observer };
    const { REPORT_FILE, writeReport } = await import('../../report/report.js');
    const report = { manifests: [out], out: join(out, REPORT_FILE), force: force || resume };
    checkWritable(report.out, { overwrite: report.force });
    const manifest = await (redis === undefined ? prune(search) : pruneOnWorkers(search, redis, store));
    await writeReport(report);
    observer.onNotice?.(`the report is ${report.out}`);
    return manifest;
  },
  present: (manifest, { out }) => `${candidateTable(manifest)}\n\n${verdict(manifest, out)}`,
});

async function pruneOnWorkers(search: SearchOptions, redis: string, store: string | undefined): Promise<PruneManifest> {
  const { prune } = await import('../../prune/prune.js');
  const { withQueueExecutor } = await import('../../server/queue/tuning.js');
  const { onProgress, onNotice } = search;
  return withQueueExecutor({ redis, store, onProgress, onNotice }, (executor) => prune({ ...search, executor }));
}

/** The teacher that `train` left beside the model, if it is from the same run. */
async function teacherBeside(path: string, model: Model): Promise<Model | undefined> {
  const { loadModel } = await import('../../model/model.js');
  const { TEACHER_FILE } = await import('../../train/run-folder.js');
  const { trainedTogether } = await import('../../prune/recipe.js');
  const beside = join(dirname(path), TEACHER_FILE);
  if (!model.training || !existsSync(beside)) return undefined;
  const teacher = await loadModel(beside);
  return trainedTogether(teacher, model) ? teacher : undefined;
}

function candidateTable({ candidates, chosen }: PruneManifest): string {
  const rows = candidates.map((candidate, index) => [
    candidate.pruned.join(', ') || 'none',
    formatPercent(candidate.validationAccuracy),
    candidate.possibleLoss?.toFixed(1) ?? '-',
    ...[candidate.levels, candidate.ringDegree, candidate.modulusBits, candidate.securityBits].map(
      (value) => value ?? '-',
    ),
    candidate.predictedSeconds === null ? '-' : formatSeconds(candidate.predictedSeconds),
    index === chosen ? 'chosen' : candidate.refusal ? 'cannot be encrypted' : '',
  ]);
  return formatTable(rows, [
    'pruned',
    'validation',
    'may lose',
    'levels',
    'ring degree',
    'modulus bits',
    'security',
    'predicted',
    '',
  ]);
}

function verdict(
  { model, withinBudget, accuracyCost, test, unprunedTestAccuracy, data }: PruneManifest,
  out: string,
): string {
  const cost = accuracyCost.validation;
  return [
    `${join(out, model.file)} ${cost < 0 ? 'gains' : 'loses'} ${Math.abs(cost).toFixed(1)} points on validation.`,
    test &&
      unprunedTestAccuracy !== null &&
      `On the ${test.clips}${data.synthetic ? ' synthetic' : ''} test clips it scores ${formatPercent(test.accuracy)}, against ${formatPercent(unprunedTestAccuracy)} unpruned.`,
    !withinBudget && 'It is not within the budget: no candidate is.',
  ]
    .filter(Boolean)
    .join('\n');
}
