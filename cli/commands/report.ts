/** `cryptogcn report`. */
import { InputError } from '../../common/errors.js';
import { defineCommand } from '../command.js';
import { forceOption } from '../options.js';

function pathOption(name: string, describe: string) {
  const coerce = (given: string): string => {
    if (given !== '') return given;
    throw new InputError(`--${name}: expected one path`);
  };
  return { type: 'string', requiresArg: true, describe, coerce } as const;
}

export const command = defineCommand({
  usage: 'report <manifests..>',
  summary: 'Draw the results of runs on one HTML page',
  examples: [
    ['report runs/best runs/pruned evaluation.json --out report.html', 'A training, a search and an evaluation'],
    ['report runs/pruned --out report.html --svg plots/', 'Also each plot as an SVG file'],
  ],
  options: (parser) =>
    parser
      .positional('manifests', {
        type: 'string',
        array: true,
        demandOption: true,
        describe: 'Manifests of train, prune or evaluate, or folders that hold a manifest.json',
      })
      .options({
        out: { ...pathOption('out', 'HTML file to write'), demandOption: true },
        svg: pathOption('svg', 'Folder in which to write each plot as an SVG file'),
        force: forceOption,
      }),
  async run({ manifests, out, svg, force }, { onNotice }) {
    const { writeReport } = await import('../../report/report.js');
    return writeReport({ manifests, out, svg, force, onNotice });
  },
  present: ({ page, figures }) => [page, ...figures].map((path) => `Wrote ${path}`).join('\n'),
});
