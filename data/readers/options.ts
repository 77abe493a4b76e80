/**
 * What a user can say about files that do not say it themselves. The commands' flags, the library's type and the cache's
 * key all follow from this schema, so a new option is added here alone. A description is the flag's help.
 */
import { z } from 'zod';

export const DEFAULT_MAX_PERSONS = 2;

/** The values of `labelFrom` that name no column. */
export const FROM_PATH = ['folder', 'top-folder', 'file'];

const text = (description: string) => z.string().optional().describe(description);
const count = (most: number, description: string) => z.int().min(1).max(most).optional().describe(description);

export const readOptionsSchema = z.object({
  labels: text(
    'File of labels (.pkl, .npy, .json, .csv or .txt), or a table of events, in place of those in the clips',
  ),
  labelFrom: text('Take labels from "folder", "top-folder", "file" or the column of this name [default: detected]'),
  columns: text('Values of one joint where no names tell them, such as x,y,z,visibility. y,x swaps the two anywhere'),
  layout: text('Numbers of a row without names, such as frame,21xyzc,15skip,label [default: weighed by the data]').meta(
    {
      flag: 'row-format',
    },
  ),
  joints: count(1024, 'Joints of one body, where the files do not show it'),
  rows: z
    .enum(['frames', 'stills'])
    .optional()
    .describe("Whether a table's rows are frames of clips, or stills [default: detected]"),
  axes: text('Axes of an array, such as NTVC: N clips, C channels, T frames, V joints, M persons [default: NCTVM]'),
  maxPersons: count(64, `Most persons to keep in a clip [default: ${DEFAULT_MAX_PERSONS}]`),
  encoding: text('Code page of text that is not Unicode, such as windows-1251 [default: detected]'),
  ignore: text('File that lists clips to leave out, a name a line'),
  rate: count(240, 'Pictures a second to examine in a video [default: 10]'),
  videoUnits: z
    .enum(['pixels', 'shares'])
    .optional()
    .describe(
      "Poses from a video: in pixels, or in shares of its sides, as MediaPipe's files are [default: as --model learnt, or pixels]",
    ),
  /** Keep recordings whole: a label that changes goes into the timeline, and each tracked person is a clip. */
  whole: z.boolean().optional(),
  /** With `whole`, keep tracked people as the persons of one clip. */
  together: z.boolean().optional(),
});

export type ReadOptions = z.infer<typeof readOptionsSchema>;

/** The reading options among others, in the schema's order. */
export function readOptionsIn(options: ReadOptions): [name: string, value: unknown][] {
  return readOptionsSchema.keyof().options.map((name) => [name, options[name]]);
}

/** Whether the user says that y comes before x, as it does in MoveNet's output. */
export function isTransposed({ columns = '' }: ReadOptions): boolean {
  return /^\s*y[\s,]+x/i.test(columns);
}
