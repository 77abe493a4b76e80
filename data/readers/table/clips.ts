/** Tables. A file is one clip, unless a column of clips or of labels, or a frame number that starts again, divides it. */
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';
import { roleNamed } from '../../splits/split.js';
import { byLowerCase, type DataFile, stemOf, withoutExtension } from '../../storage/listing.js';
import type { ClipTags, Description } from '../../storage/scan.js';
import { addPeople } from '../people.js';
import type { Job, Reader } from '../reader.js';
import type { Grid } from './grid.js';
import { labelLikeColumns, readRowLabels, rowLabelsFor, unusedDoubt } from './labels.js';
import type { TableLayout } from './layout.js';
import { Layouts } from './layouts.js';
import { readTakes } from './recordings.js';
import { judgeStills } from './stills.js';
import { readTable, type Table } from './table.js';
import type { TableTake } from './takes.js';

/** The other files that are asked which column holds the labels. */
const ASKED_FILES = 3;

/** Of several tables in a file, each has a name. */
export interface Sheet {
  name?: string;
  content: string | Grid;
}

/** Recordings have names such as wave_03 or C1S2A3, and collections of stills such as keypoints or train. */
function isNumbered({ name }: DataFile): boolean {
  return /\d\D+\d|[-_ (]\d+\)?$|^\d+$/.test(stemOf(name));
}

class TableReader<File extends DataFile> {
  private readonly layouts: Layouts;
  /** A layout with labels, from which a file whose label column has lost its name takes that column. */
  private labelled: TableLayout | undefined;
  private asked = false;
  private sheets = 0;

  constructor(
    private readonly files: File[],
    private readonly job: Job,
    private readonly sheetsOf: (file: File) => Promise<Sheet[]>,
  ) {
    this.layouts = new Layouts(job.options, (kind, source, doubt) => job.collector.doubt(kind, source, doubt));
  }

  private open(file: DataFile, content: Sheet['content']): { table: Table; layout: TableLayout } {
    const table = readTable(content, file.path);
    if (table.sample.length === 0) throw new InputError(`${file.path}: has a header but no rows`);
    return { table, layout: this.layouts.of(table) };
  }

  private async withLabelColumn(file: DataFile, table: Table, layout: TableLayout): Promise<TableLayout> {
    const { collector, options } = this.job;
    if (layout.label !== undefined) this.labelled ??= layout;
    if (layout.label !== undefined || options.labelFrom !== undefined || options.labels !== undefined) return layout;
    const unused = labelLikeColumns(table, layout);
    if (unused.length === 0) return layout;
    for (const other of this.asked ? [] : this.files.filter((one) => one !== file).slice(0, ASKED_FILES)) {
      const theirs = await this.sheetsOf(other)
        .then(([{ content }]) => this.open(other, content))
        .catch((error) => (error instanceof InputError ? undefined : Promise.reject(error)));
      if (theirs?.layout.label !== undefined) this.labelled ??= theirs.layout;
    }
    this.asked = true;
    const label = unused.find(
      (column) => column === this.labelled?.label && String(layout.values) === String(this.labelled.values),
    );
    if (label === undefined) collector.doubt('unused', file.path, unusedDoubt(table, unused));
    else
      collector.note(
        'misplaced',
        `${file.path}: took its column ${excerpt(table.header?.[label] ?? '')} for the labels, which the other files have there`,
      );
    return { ...layout, label };
  }

  async read(file: File, labelFile: DataFile | undefined): Promise<void> {
    for (const { name, content } of await this.sheetsOf(file)) {
      const sheet = {
        ...file,
        name: `${withoutExtension(file.name)}/${name}.sheet`,
        path: `${file.path}: sheet ${name}`,
      };
      await this.readSheet(name === undefined ? file : sheet, content, labelFile);
    }
  }

  private async readSheet(file: DataFile, content: Sheet['content'], labelFile: DataFile | undefined): Promise<void> {
    const { collector, options } = this.job;
    const { table, layout: found } = this.open(file, content);
    const given = labelFile && (await readRowLabels(labelFile, table, this.job.decode));
    let layout = given ? found : await this.withLabelColumn(file, table, found);
    const whole = options.whole ?? false;
    // Among numbered takes, the first few speak for all.
    const judged = !isNumbered(file) || this.sheets++ < ASKED_FILES;
    if (options.rows === undefined && !whole && !given && judged) {
      const { doubt, ...stills } = judgeStills(table, layout, isNumbered(file));
      if (doubt) collector.doubt('rows', file.path, doubt);
      layout = { ...layout, ...stills };
    } else if (options.rows === 'stills' && !layout.rowPerJoint) layout = { ...layout, stills: true, frame: undefined };
    const note = (kind: string, message: string) => collector.note(kind, message);
    const { takes, names, people } = readTakes(table, layout, { whole, byPerson: false, given }, note);
    const naming = collector.naming(names);
    const tagsOf = this.tagger(file, takes, layout.label !== undefined || given !== undefined);
    for (const [index, take] of takes.entries()) {
      const own = people(take);
      const named = own.recording.joints === names?.length;
      addPeople({ ...tagsOf(take, index), ...(named && { naming }) }, own, this.job);
    }
  }

  private tagger(file: DataFile, all: TableTake[], labelled: boolean): (take: TableTake, index: number) => ClipTags {
    const path = withoutExtension(file.name);
    const unique = new Set(all.map(({ name }) => name)).size === all.length;
    const within = (own: string, named: boolean) => (this.files.length === 1 && named ? own : `${path}/${own}`);
    return ({ name, label, split, subject, camera, person }, index) => {
      const cutBy = this.job.options.whole ? '' : label;
      const own = unique && name ? name : [cutBy, name || index + 1].filter(Boolean).join('/');
      const role = roleNamed(split);
      return {
        id: all.length === 1 ? path : within(own, name !== ''),
        path,
        label: labelled ? label || null : undefined,
        subject: subject || undefined,
        camera: camera || undefined,
        ...(role && { roles: { standard: role } }),
        ...(person !== undefined && { recording: name ? within(name, true) : path, track: person }),
      };
    };
  }
}

export async function readTables<File extends DataFile>(
  files: File[],
  job: Job,
  format: string,
  sheetsOf: (file: File) => Promise<Sheet[]>,
): Promise<Description> {
  const names = byLowerCase(job.all.map(({ name }) => name));
  const byName = new Map(job.all.map((file) => [file.name, file]));
  const labelsOf = new Map(files.map((file) => [file, byName.get(rowLabelsFor(file.name, names) ?? '')]));
  const labelFiles = new Set(labelsOf.values());
  const tables = files.filter((file) => !labelFiles.has(file));
  const reader = new TableReader(tables, job, sheetsOf);
  await job.collector.each(
    tables,
    ({ name }) => withoutExtension(name),
    (file) => reader.read(file, labelsOf.get(file)),
  );
  return { format };
}

export const csv: Reader = {
  extensions: ['.csv', '.tsv', '.tab', '.txt', '.trc'],
  companion: rowLabelsFor,
  read: (files, job) => readTables(files, job, 'csv', async (file) => [{ content: await job.decode(file) }]),
};
