/** The options of every command that reads clips. Spread `dataOptions` into the parser, then call `openData`. */
import { z } from 'zod';
import type { Observer } from '../common/progress.js';
import type { Dataset } from '../data/dataset.js';
import type { Graph } from '../data/graphs/graph.js';
import type { OpenOptions } from '../data/open.js';
import { readOptionsSchema } from '../data/readers/options.js';
import { numberOption, textOption } from './options.js';

const text = (describe: string) => ({ ...textOption(describe), group: 'Data:' });

/** A flag for each reading option that has a description. The others are the command's to set. */
const FLAGS = Object.entries(z.toJSONSchema(readOptionsSchema).properties ?? {}).flatMap(([key, schema]) => {
  if (typeof schema !== 'object' || schema.description === undefined) return [];
  const { description, type, minimum: min = 0, maximum: max, enum: choices } = schema;
  const name = String(schema.flag ?? key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`));
  const kind = type === 'integer' ? numberOption(name, description, { min, max, whole: true }) : {};
  return [{ key, name, option: { ...text(description), ...kind, ...(choices && { choices: choices.map(String) }) } }];
});

/** How to read the clips, for commands that take their path as a positional argument. */
export const readingOptions = {
  graph: text(
    'Skeleton: a built-in name such as coco-17, a JSON file of edges, or "inferred" [default: from the data]',
  ),
  ...Object.fromEntries(FLAGS.map(({ name, option }) => [name, option])),
} as const;

export const dataPositional = {
  type: 'string',
  demandOption: true,
  describe: 'Clips: a folder, a zip or one file; the format is detected',
} as const;

export const dataOptions = {
  data: { ...text(dataPositional.describe), demandOption: true },
  split: text('Split, such as cross-view; "all" for every clip [default: the first that "inspect" lists]'),
  ...readingOptions,
} as const;

type Arguments = Record<string, unknown> & { graph?: string; fps?: number };

/** `graph` is that of `--graph`, or else the one that the data implies. */
export async function openData(
  options: Arguments & { data: string },
  { onProgress, onNotice }: Observer,
  how: Pick<OpenOptions, 'whole' | 'together' | 'leaveOut' | 'videoUnits'> = {},
): Promise<{ dataset: Dataset; graph: Graph | undefined }> {
  const { openDataset } = await import('../data/open.js');
  const reading = await readingOf(options);
  const videoUnits = reading.videoUnits ?? how.videoUnits;
  const dataset = await openDataset(options.data, { ...reading, ...how, videoUnits, onProgress, onNotice });
  return { dataset, graph: dataset.skeleton };
}

/** The options of `readingOptions`, as the library takes them. */
export async function readingOf(options: Arguments): Promise<OpenOptions> {
  const { resolveGraph } = await import('../data/graphs/graph-file.js');
  const reading = readOptionsSchema.parse(Object.fromEntries(FLAGS.map(({ key, name }) => [key, options[name]])));
  const graph =
    options.graph === undefined || options.graph === 'inferred' ? options.graph : await resolveGraph(options.graph);
  return { ...reading, graph, fps: options.fps };
}
