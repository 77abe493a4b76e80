/** The layout of each table of a data set. Tables of one width are divided into joints in one way. */
import { InputError } from '../../../common/errors.js';
import { excerpt } from '../../../common/text.js';
import type { Doubt } from '../../doubt.js';
import type { RowCandidate } from '../flat/choose.js';
import type { ReadOptions } from '../options.js';
import { LABEL_WORDS, namedLayout, type TableLayout } from './layout.js';
import { findColumns, misspeltColumn } from './names.js';
import { positionalLayout, rowsPerFrame } from './positions.js';
import type { Table } from './table.js';

/** Whether nearly all the supposed coordinates lie among four neighbours whose squares add up to 1, row after row. */
function holdsRotations({ sample }: Table, { values }: TableLayout): boolean {
  const rows = sample.slice(0, 8);
  const isUnit = (first: number) => {
    const lengths = rows.map(({ numbers }) => Math.hypot(...numbers.slice(first, first + 4))).filter(Boolean);
    return lengths.length > 1 && lengths.every((length) => Math.abs(length - 1) < 2e-3);
  };
  const turned = (column: number) => [0, 1, 2, 3].some((back) => back <= column && isUnit(column - back));
  const probes = values.slice(0, 60);
  return probes.filter(turned).length > 0.8 * probes.length;
}

export class Layouts {
  private before: RowCandidate | undefined;

  constructor(
    private readonly options: ReadOptions,
    private readonly onDoubt: (kind: string, source: string, doubt: Doubt) => void,
  ) {}

  of(table: Table): TableLayout {
    const { options } = this;
    const named = options.layout === undefined ? namedLayout(table, options) : undefined;
    const { layout, doubt, candidate } = named ?? positionalLayout(table, options, this.before);
    if (options.layout === undefined && holdsRotations(table, layout)) {
      throw new InputError(`${table.source}: holds rotations, as unit quaternions, and no positions`);
    }
    this.before = candidate ?? this.before;
    if (doubt) this.onDoubt('layout', table.source, doubt);
    const label = table.header?.[layout.label ?? -1];
    if (
      label &&
      options.labelFrom === undefined &&
      misspeltColumn([label], LABEL_WORDS) === 0 &&
      findColumns([label]).label !== 0
    ) {
      this.onDoubt('misspelt', table.source, { taken: `took its column ${excerpt(label)} for the labels`, others: [] });
    }
    if (!layout.rowPerJoint || [layout.joint, layout.frame, layout.joints].some((one) => one !== undefined))
      return layout;
    const joints = rowsPerFrame(table, layout.values);
    this.onDoubt('layout', table.source, { taken: `read each ${joints} rows as the joints of a frame`, others: [] });
    return { ...layout, joints };
  }
}
