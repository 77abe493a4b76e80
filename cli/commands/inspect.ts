/** `cryptogcn inspect`: what a data set holds, and a picture of one clip. */
import { InputError } from '../../common/errors.js';
import { checkWritable, writeAtomic } from '../../common/files.js';
import { printable } from '../../common/text.js';
import { formatCount } from '../../common/units.js';
import { AmbiguousError } from '../../data/doubt.js';
import type { Summary } from '../../data/inspect/summary.js';
import { defineCommand } from '../command.js';
import { dataPositional, openData, readingOptions } from '../data-options.js';
import { forceOption } from '../options.js';
import { formatTable } from '../table.js';

const SHOWN = 12;

function listed(items: string[], separator: string): string {
  const more = items.length > SHOWN ? [`and ${items.length - SHOWN} more; --json lists them all`] : [];
  return [...items.slice(0, SHOWN), ...more].join(separator);
}

function present(summary: Summary & { picture?: string }): string {
  const { frames, missing, skipped, classNames, channels, unlabelled } = summary;
  const classes = classNames.map((name, label) => `${name} (${summary.clipsPerClass[label]})`);
  const values = summary.confidence
    ? '2 coordinates and a confidence'
    : `${channels} ${channels > 3 ? 'channels' : 'coordinates'}`;
  const splits = Object.entries(summary.splits).map(
    ([name, { train, test }]) => `${name} (${formatCount(train)} train, ${formatCount(test)} test)`,
  );
  const table = formatTable([
    ['format', summary.format],
    ['clips', formatCount(summary.clips) + (unlabelled > 0 ? `, ${formatCount(unlabelled)} without a label` : '')],
    ['skipped', formatCount(skipped.length)],
    ['classes', summary.classes > 0 ? `${summary.classes}: ${listed(classes, ', ')}` : 'none'],
    ...(['subjects', 'cameras'] as const).flatMap((field) =>
      summary[field].length > 0 ? [[field, `${summary[field].length}: ${listed(summary[field], ', ')}`]] : [],
    ),
    ['joints', `${summary.joints}, with ${values}`],
    ['graph', summary.graph ?? 'unknown'],
    ['persons', summary.persons],
    ['frames', `${frames.min} to ${frames.max}, median ${frames.median}`],
    ['missing', `${formatCount(missing.joints)} joints; ${formatCount(missing.frames)} frames show nobody`],
    ['splits', splits.join(', ') || 'none; training holds out a fifth of each class'],
    ...(summary.picture ? [['picture', summary.picture]] : []),
  ]);
  const reasons = skipped.map(({ id, reason }) => `  ${id}: ${reason}`);
  return skipped.length > 0 ? `${table}\n\nSkipped:\n${listed(reasons, '\n')}` : table;
}

export const command = defineCommand({
  usage: 'inspect <data>',
  summary: 'Report what a data set holds',
  examples: [
    ['inspect clips/', 'Format, clips, classes, lengths and splits'],
    ['inspect clips/ --picture clip.svg', 'Also draw a clip, to check the order of its joints'],
  ],
  options: (parser) =>
    parser.positional('data', dataPositional).options({
      picture: { type: 'string', requiresArg: true, describe: "Draw a clip's skeleton over time into this SVG file" },
      clip: {
        type: 'string',
        requiresArg: true,
        implies: 'picture',
        describe: 'Id of the clip to draw [default: the first]',
      },
      whole: { type: 'boolean', describe: 'Keep recordings whole, as "train --window" and "detect" do' },
      force: forceOption,
      ...readingOptions,
    }),
  async run(options, observer) {
    const { picture, force: overwrite } = options;
    if (picture !== undefined) {
      if (!/\.svg$/i.test(picture))
        throw new InputError(`--picture: expected a name that ends in .svg, got ${picture}`);
      checkWritable(picture, { overwrite });
    }
    const { summarise } = await import('../../data/inspect/summary.js');
    const { dataset, graph } = await openData(options, observer, { whole: options.whole }).catch((error) => {
      // A refusal's other readings are a result too.
      if (options.json && error instanceof AmbiguousError) {
        process.stdout.write(
          `${printable(JSON.stringify({ error: error.message, otherReadings: error.otherReadings }, null, 2))}\n`,
        );
      }
      throw error;
    });
    const summary = summarise(dataset);
    if (picture === undefined) return summary;

    const { drawClip } = await import('../../data/inspect/picture.js');
    const index = options.clip === undefined ? 0 : dataset.clips.findIndex(({ id }) => id === options.clip);
    if (index < 0)
      throw new InputError(`${dataset.source}: has no clip "${options.clip}"; its first is "${dataset.clips[0].id}"`);
    const { id, label } = dataset.clips[index];
    const title = [id, label !== undefined && dataset.classNames[label], graph?.name ?? 'no graph']
      .filter(Boolean)
      .join(' · ');
    await writeAtomic(picture, drawClip(dataset.read(index), graph, title), { overwrite });
    return { ...summary, picture };
  },
  present,
});
