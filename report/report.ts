/** Writes a report on some manifests: one HTML page, and if asked each of its figures as an SVG file. */
import { join, resolve } from 'node:path';
import { InputError } from '../common/errors.js';
import { checkWritable, writeAtomic } from '../common/files.js';
import type { Observer } from '../common/progress.js';
import { drawFigure, WIDE } from './draw/figure.js';
import { alarmFigures } from './figures/alarms.js';
import { confusionFigures } from './figures/confusion.js';
import { curveFigures } from './figures/curves.js';
import { layerFigures } from './figures/layers.js';
import { rankingFigures } from './figures/ranking.js';
import { securityFigures } from './figures/security.js';
import { timelineFigures } from './figures/timeline.js';
import { tradeOffFigures } from './figures/trade-off.js';
import { renderPage, type Section } from './page.js';
import { manifestFiles, type Runs, readRuns } from './runs.js';

/** What `prune` and `demo` call the report that they end with. */
export const REPORT_FILE = 'report.html';

export interface ReportOptions extends Observer {
  /** Manifests, or folders that hold a manifest.json. */
  manifests: readonly string[];
  /** The HTML file to write. */
  out: string;
  /** A folder for the figures, each as an SVG file. */
  svg?: string;
  /** Replace files that exist. */
  force?: boolean;
}

/** The paths that were written. */
export interface ReportFiles {
  page: string;
  figures: string[];
}

/** The same manifests give the same bytes. Nothing is written unless every manifest is sound and every path is free. */
export async function writeReport(options: ReportOptions): Promise<ReportFiles> {
  const { out, svg, force: overwrite } = options;
  const manifests = manifestFiles(options.manifests);
  if (manifests.some((file) => resolve(file) === resolve(out))) {
    throw new InputError(`${out}: is one of the manifests; choose another --out`);
  }
  const runs = await readRuns(manifests, options);
  const sections = sectionsOf(runs);
  const figures = svg === undefined ? [] : sections.flatMap((section) => svgFiles(section, svg));
  const files = [...figures, { path: out, content: renderPage(runs, sections) }];
  for (const { path } of files) checkWritable(path, { overwrite });
  for (const { path, content } of files) await writeAtomic(path, content, { overwrite });
  return { page: out, figures: figures.map(({ path }) => path) };
}

function sectionsOf(runs: Runs): Section[] {
  return [
    { id: 'trade-off', title: 'Trade-off', figures: tradeOffFigures(runs), unfolded: 3 },
    { id: 'alarms', title: 'Alarms', figures: alarmFigures(runs), unfolded: 2 },
    { id: 'timeline', title: 'Timeline', figures: timelineFigures(runs), unfolded: 1 },
    { id: 'ranking', title: 'Activations', figures: rankingFigures(runs), unfolded: 2 },
    { id: 'security', title: 'Security', figures: securityFigures(runs), unfolded: 3 },
    { id: 'layers', title: 'Layers', figures: layerFigures(runs), unfolded: 1 },
    { id: 'curves', title: 'Training', figures: curveFigures(runs), unfolded: 1 },
    { id: 'confusion', title: 'Confusion', figures: confusionFigures(runs), unfolded: 1 },
  ].filter(({ figures }) => figures.length > 0);
}

/** "layers.svg", "layers-2.svg", …: nothing that a manifest says goes into a file's name. */
function svgFiles({ id, figures }: Section, folder: string): { path: string; content: string }[] {
  return figures.map((figure, at) => ({
    path: join(folder, at === 0 ? `${id}.svg` : `${id}-${at + 1}.svg`),
    content: `${drawFigure(figure, Math.max(WIDE, figure.fullWidth ?? 0)).source}\n`,
  }));
}
