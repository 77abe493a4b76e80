/** `cryptogcn reproduce`. */
import { InputError } from '../../common/errors.js';
import { checkWritable, writeJson } from '../../common/files.js';
import { formatBytes, formatCount, formatSeconds } from '../../common/units.js';
import type { FullRunManifest } from '../../experiments/reproduce/full-run.js';
import { COUNTED_LAYOUTS } from '../../experiments/reproduce/published.js';
import { defineCommand } from '../command.js';
import { planOptions } from '../encryption-options.js';
import { forceOption } from '../options.js';
import { presentPaperTables } from '../paper-tables.js';
import { presentRun } from '../present.js';
import { formatTable } from '../table.js';

export const command = defineCommand({
  usage: 'reproduce',
  summary: "Print the paper's tables with our figures beside the published ones",
  examples: [
    ['reproduce', 'Count the operations; needs no data and no model'],
    ['reproduce --run ama --insecure --out run.json', 'Really evaluate one full-size clip, which takes minutes'],
  ],
  options: (parser) =>
    parser.options({
      run: {
        choices: COUNTED_LAYOUTS,
        requiresArg: true,
        describe: "Instead of the tables, evaluate one clip of 64-STGCN-3 in this layout, with the paper's parameters",
      },
      insecure: planOptions.insecure,
      out: { type: 'string', requiresArg: true, describe: 'Also write the result to this JSON file' },
      force: forceOption,
    }),
  async run({ run, insecure = false, out, force: overwrite }, observer) {
    if (insecure && !run) throw new InputError('--insecure applies only with --run');
    if (out) checkWritable(out, { overwrite });
    const result = run
      ? await (await import('../../experiments/reproduce/full-run.js')).runFullSize(run, insecure, observer)
      : await (await import('../../experiments/reproduce/tables.js')).reproduceTables(observer);
    if (out) await writeJson(out, result, { overwrite });
    return result;
  },
  present: (result) => ('kind' in result ? presentFullRun(result) : presentPaperTables(result)),
});

function presentFullRun(manifest: FullRunManifest): string {
  const { plan, seconds, publishedSeconds, peakMemoryBytes, maxLogitError } = manifest;
  const operations = Object.entries(plan.operations).map(([name, count]) => `${formatCount(count)} ${name}`);
  const rows = [
    ['model', '64-STGCN-3 with one activation pruned; synthetic weights, one synthetic clip'],
    ['operations', `${operations.join(', ')} (counted)`],
    ['inference', `${formatSeconds(seconds.infer)} (measured, threads: ${plan.threads})`],
    ['in the paper', publishedSeconds ? `${publishedSeconds} s (published, one thread of another machine)` : 'no time'],
    ['peak memory', `${formatBytes(peakMemoryBytes)} (measured)`],
    ['largest logit error', `${maxLogitError.toPrecision(2)} (measured)`],
  ];
  return [formatTable(rows), presentRun(manifest)].join('\n\n');
}
