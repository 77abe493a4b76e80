/** `cryptogcn demo`. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatPercent, formatSeconds } from '../../common/units.js';
import type { DemoResult } from '../../run/demo.js';
import { defineCommand } from '../command.js';
import { forceOption } from '../options.js';
import { formatTable } from '../table.js';

export const command = defineCommand({
  usage: 'demo',
  summary: 'Train, prune and evaluate encrypted, on synthetic clips',
  examples: [['demo --out runs/demo', 'Keep the models, the manifests and the report in runs/demo']],
  options: (parser) =>
    parser.options({
      out: { type: 'string', requiresArg: true, describe: 'Folder for the results [default: a new temporary one]' },
      force: forceOption,
    }),
  async run({ out = mkdtempSync(join(tmpdir(), 'cryptogcn-demo-')), force }, observer) {
    const { demo } = await import('../../run/demo.js');
    return demo({ out, force, ...observer });
  },
  present: (result) => [summary(result), candidateTable(result)].join('\n\n'),
});

function summary({ out, maxAccuracyLoss, evaluation: { clips, accuracy, encrypted } }: DemoResult): string {
  const lines = [
    `Models, manifests and report.html are in ${out}`,
    `The search chose the fastest model within ${maxAccuracyLoss} points on validation.`,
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
