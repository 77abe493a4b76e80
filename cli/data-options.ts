/** The options of every command that reads clips. Spread `dataOptions` into the parser, then call `openData`. */
import type { Observer } from '../common/progress.js';
import type { Dataset } from '../data/dataset.js';
import type { Graph } from '../data/graphs/graph.js';
import type { OpenOptions } from '../data/open.js';
import type { ReadOptions } from '../data/readers/options.js';
import { numberOption, textOption } from './options.js';

const text = (describe: string) => ({ ...textOption(describe), group: 'Data:' });

/** How to read the clips, for commands that take their path as a positional argument. */
export const readingOptions = {
  graph: text(
    'Skeleton: a built-in name such as coco-17, a JSON file of edges, or "inferred" [default: from the data]',
  ),
  labels: text('File of labels (.pkl, .npy, .json, .csv or .txt), where the clips carry none'),
  'label-from': text('Take labels from "folder", "file" or the column of this name [default: detected]'),
  columns: text('Values of one joint in a table without names, such as x,y,z,visibility'),
  layout: text('Numbers of a row without names, such as frame,21xyzc,15skip,label [default: weighed by the data]'),
  joints: {
    ...numberOption('joints', 'Joints of one body, where the files do not show it', { min: 1, max: 1024, whole: true }),
    group: 'Data:',
  },
  rows: {
    ...text("Whether a table's rows are frames of clips, or stills [default: detected]"),
    choices: ['frames', 'stills'],
  },
  axes: text('Axes of an array, such as NTVC: N clips, C channels, T frames, V joints, M persons [default: NCTVM]'),
  'max-persons': {
    ...numberOption('max-persons', 'Most persons to keep in a clip [default: 2]', { min: 1, max: 64, whole: true }),
    group: 'Data:',
  },
  encoding: text('Code page of text that is not Unicode, such as windows-1251 [default: detected]'),
  ignore: text('File that lists clips to leave out, a name a line'),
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

export interface DataArguments extends ReadOptions {
  data: string;
  graph?: string;
}

/** `graph` is that of `--graph`, or else the one that the data implies. */
export async function openData(
  options: DataArguments,
  { onProgress, onNotice }: Observer,
  how: Pick<OpenOptions, 'whole' | 'together' | 'leaveOut'> = {},
): Promise<{ dataset: Dataset; graph: Graph | undefined }> {
  const { openDataset } = await import('../data/open.js');
  const dataset = await openDataset(options.data, { ...(await readingOf(options)), ...how, onProgress, onNotice });
  return { dataset, graph: dataset.skeleton };
}

/** The options of `readingOptions`, as the library takes them. */
export async function readingOf(options: Omit<DataArguments, 'data'>): Promise<OpenOptions> {
  const { resolveGraph } = await import('../data/graphs/graph-file.js');
  const { labels, labelFrom, ignore, encoding, columns, layout, rows, axes, joints, maxPersons } = options;
  const graph =
    options.graph === undefined || options.graph === 'inferred' ? options.graph : await resolveGraph(options.graph);
  return { labels, labelFrom, ignore, encoding, columns, layout, rows, axes, joints, maxPersons, graph };
}
