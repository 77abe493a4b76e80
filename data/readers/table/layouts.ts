/** The layout of each table of a data set. Tables of one width are divided into joints in one way. */
import { excerpt } from '../../../common/text.js';
import type { Doubt } from '../../doubt.js';
import type { Candidate } from '../flat/choose.js';
import type { ReadOptions } from '../options.js';
import { LABEL_WORDS, type Layout, namedLayout } from './layout.js';
import { findColumns, misspeltColumn } from './names.js';
import { positionalLayout, rowsPerFrame } from './positions.js';
import type { Table } from './table.js';

export class Layouts {
  private before: Candidate | undefined;

  constructor(
    private readonly options: ReadOptions,
    private readonly onDoubt: (kind: string, source: string, doubt: Doubt) => void,
  ) {}

  of(table: Table): Layout {
    const { options } = this;
    const named = options.layout === undefined ? namedLayout(table, options) : undefined;
    const { layout, doubt, candidate } = named ?? positionalLayout(table, options, this.before);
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
