/** Accuracy against encrypted time: one figure for each data set, with a panel for each kind of comparison. */
import { beside, gap, heading, note, stack } from '../draw/drawing.js';
import { dotKey, type Figure, type Key, lineKey } from '../draw/figure.js';
import { DOTS, isNarrow } from '../draw/style.js';
import { counted, dataKey, encryptedEvaluations, groupBy } from '../facts.js';
import type { Run, Runs } from '../runs.js';
import { drawScatter, FRONT } from './scatter.js';
import { type Panel, publishedPanel, searchPanel, testPanels } from './trade-off-panels.js';

const HEIGHT = { large: 340, small: 260 };

export function tradeOffFigures(runs: Runs): Figure[] {
  const evaluations = encryptedEvaluations(runs);
  const groups = groupBy<Run>([...runs.searches, ...evaluations], dataKey);
  return groups.flatMap((group, at) => {
    const here = (run: Run) => group.includes(run);
    const panels = [
      ...runs.searches.filter(here).map((search) => searchPanel(runs, search)),
      ...testPanels(runs, evaluations.filter(here)),
    ].filter(({ points }) => points.length > 0);
    if (panels.length === 0) return [];
    const title = `Accuracy against encrypted latency${groups.length > 1 ? `: the data of ${group[0].name}` : ''}`;
    return tradeOffFigure(title, group, at === 0 ? [...panels, publishedPanel()] : panels);
  });
}

function tradeOffFigure(title: string, group: Run[], panels: Panel[]): Figure {
  const { synthetic, format, split } = group[0].data;
  const source = synthetic ? 'Synthetic data' : `Data in the ${format} format, split "${split}"`;
  const machines = [...new Set(group.map(({ machine }) => `${machine.cpu}, ${counted(machine.cores, 'core')}`))];
  const where = machines.length > 1 ? `${machines.length} different machines` : machines[0];
  return {
    title,
    note: `${source}. Time of inference on ${where}. Up and left is better; each panel has its own axes.`,
    legend: legendOf(panels),
    draw(width) {
      const rows = rowsOf(panels, width).map((row, index) => {
        const height = index === 0 ? HEIGHT.large : HEIGHT.small;
        const cells = row.map((panel, at) => ({
          share: row.length === 2 && at === 0 ? 1.6 : 1,
          head: (own: number) => stack([heading(panel.title, own), note(panel.note, own)]),
          body: (own: number) => drawScatter(panel, own, height),
        }));
        return stack([gap(index === 0 ? 4 : 18), beside(cells, width)]);
      });
      return stack(rows);
    },
  };
}

/** The last two panels share a row, or the last three where that leaves the first a row of its own. */
function rowsOf(panels: Panel[], width: number): Panel[][] {
  const sharing = isNarrow(width) ? 1 : panels.length > 3 ? 3 : 2;
  return [...panels.slice(0, -sharing).map((panel) => [panel]), panels.slice(-sharing)];
}

function legendOf(panels: Panel[]): Key[] {
  const points = panels.flatMap((panel) => panel.points);
  const shown = new Set(points.flatMap(({ basis, chosen }) => (chosen ? [basis, 'chosen'] : basis)));
  const keys: [boolean, Key][] = [
    [shown.has('measured'), dotKey('measured', DOTS.measured)],
    [shown.has('predicted'), dotKey('predicted', DOTS.predicted)],
    [shown.has('simulated'), dotKey('simulated, time predicted', DOTS.simulated)],
    [shown.has('published'), dotKey('published', DOTS.published)],
    [shown.has('chosen'), dotKey('chosen', DOTS.chosen)],
    [panels.some(({ front }) => front.length > 0), lineKey('Pareto front', FRONT)],
    [points.some(({ insecure }) => insecure), dotKey('INSECURE: below 128-bit', DOTS.insecure)],
  ];
  return keys.flatMap(([wanted, key]) => (wanted ? key : []));
}
