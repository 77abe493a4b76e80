/** `npm run bench`. It belongs to a checkout, and is not one of the package's commands. */
import { BENCH_PARTS, CASES } from '../experiments/bench/cases.js';
import { presentBench } from './bench-tables.js';
import { defineCommand } from './command.js';
import { countOption, forceOption, textOption } from './options.js';
import { runCommandLine } from './run.js';

const command = defineCommand({
  usage: 'bench',
  summary: 'Measure speed, memory and sizes. Run nothing else meanwhile',
  examples: [
    ['bench --against 8562076', 'Every target, taking turns with the first release'],
    ['bench --only live --repeats 1', 'One case, once'],
    ['bench --only slow --out run.json --merge', 'Add the slow cases to an earlier run'],
  ],
  options: (parser) =>
    parser.options({
      only: {
        type: 'string',
        choices: [...BENCH_PARTS, ...CASES.map(({ name }) => name)],
        array: true,
        requiresArg: true,
        describe: 'Parts, or single cases, to run [default: every part but slow]',
      },
      against: textOption('A commit to build, which then takes turns with this checkout'),
      repeats: countOption('repeats', 'Runs of each case [default: from 1 to 5, by its size]'),
      python: {
        ...textOption('Interpreters that have the peers or PyTorch [default: $CRYPTOGCN_PYTHON, or python3]'),
        array: true,
      },
      out: {
        ...textOption('Manifest to write'),
        default: `runs/bench-${new Date().toISOString().replace(/\D/g, '').slice(0, 14)}.json`,
      },
      merge: { type: 'boolean', describe: 'Keep what the manifest holds, but for what is measured again' },
      force: forceOption,
      show: { ...textOption('Print the tables of this manifest, and measure nothing'), conflicts: ['only', 'against'] },
    }),
  async run({ only, against, repeats, python, out, merge, force, show }, observer) {
    if (show !== undefined) return (await import('../experiments/bench/manifest.js')).readBenchManifest(show);
    const { bench } = await import('../experiments/bench/bench.js');
    return bench({
      only: only ?? BENCH_PARTS.filter((part) => part !== 'slow'),
      against,
      repeats,
      pythons: python ?? [process.env.CRYPTOGCN_PYTHON || 'python3'],
      out,
      merge,
      force,
      ...observer,
    });
  },
  present: (manifest, { out, show }) => `${presentBench(manifest)}\n\nThe manifest is ${show ?? out}`,
});

await runCommandLine([command], ['bench', ...process.argv.slice(2)]);
