/** `cryptogcn demo`. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatPercent, formatSeconds } from '../../common/units.js';
import type { DemoResult } from '../../run/demo.js';
import { defineCommand } from '../command.js';
import { forceOption, numberOption } from '../options.js';
import { runUntilSignal } from '../service-options.js';
import { formatTable } from '../table.js';

export const command = defineCommand({
  usage: 'demo',
  summary: 'Train, prune and evaluate encrypted, on synthetic clips',
  examples: [
    ['demo --out runs/demo', 'Keep the models, the manifests and the report in runs/demo'],
    ['demo --serve', 'End at a page that finds falls in your camera, a video or a sample'],
  ],
  options: (parser) =>
    parser.options({
      out: { type: 'string', requiresArg: true, describe: 'Folder for the results [default: a new temporary one]' },
      force: forceOption,
      serve: { type: 'boolean', describe: 'Then serve the model "falls" and its page, until Ctrl-C' },
      port: {
        ...numberOption('port', 'Port for --serve [default: any that is free]', { min: 0, max: 65535, whole: true }),
        implies: 'serve',
      },
    }),
  async run(
    { out = mkdtempSync(join(tmpdir(), 'cryptogcn-demo-')), force, serve, port },
    observer,
  ): Promise<DemoResult & { url?: string }> {
    const { demo } = await import('../../run/demo.js');
    const result = await demo({ out, force, ...observer });
    if (!serve) return result;
    const { serveDemo } = await import('../../run/demo-page.js');
    const { url, close } = await serveDemo({ out, force, port, ...observer });
    return runUntilSignal({ ...result, url, close });
  },
  present(result) {
    const invitation =
      `Open ${result.url} and use your camera, a video or the synthetic recording. Ctrl-C ends the server.\n` +
      'It serves the model "falls", which is tested on acted falls only. Nobody should rely on it alone.';
    const page = result.url ? [invitation] : [];
    return [summary(result), candidateTable(result), ...page].join('\n\n');
  },
});

function summary({ out, maxAccuracyLoss, evaluation: { clips, accuracy, encrypted } }: DemoResult): string {
  const lines = [
    `Models, manifests and report.html are in ${out}`,
    `The search chose the fastest model within ${maxAccuracyLoss} points, noise allowed for.`,
  ];
  if (encrypted) {
    lines.push(
      `On ${clips} synthetic test clip${clips === 1 ? '' : 's'}: ${formatPercent(accuracy)} in the clear, ` +
        `${formatPercent(encrypted.accuracy)} encrypted on the ${encrypted.engine} engine,`,
      `logits within ${encrypted.maxLogitError.toPrecision(1)}, ${formatSeconds(encrypted.secondsPerClip)} a clip${clips > 1 ? ' in a batch' : ''}.`,
    );
  }
  return lines.join('\n');
}

function candidateTable({ candidates }: DemoResult): string {
  const rows = candidates.map((row) => [
    row.pruned.length,
    formatPercent(row.validationAccuracy),
    ...[row.levels, row.ringDegree, row.modulusBits, row.securityBits].map((value) => value ?? '-'),
    row.measuredSeconds === null ? '-' : formatSeconds(row.measuredSeconds),
    row.chosen ? 'chosen' : '',
  ]);
  return formatTable(rows, [
    'pruned',
    'validation accuracy',
    'levels',
    'ring',
    'modulus',
    'security',
    'measured latency',
    '',
  ]);
}
