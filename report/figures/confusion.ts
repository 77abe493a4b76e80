/**
 * Which classes a model takes for which. Where the cells are too small for names, the axes carry class numbers, and the
 * table under the matrix gives the names.
 */
import * as Plot from '@observablehq/plot';
import { argMax, range, sum } from '../../common/arrays.js';
import { scoresOf } from '../../common/scores.js';
import { formatPercent } from '../../common/units.js';
import { type Drawing, plot } from '../draw/drawing.js';
import { barKey, type Figure, PADDING } from '../draw/figure.js';
import { AXIS, COLOURS, isNarrow } from '../draw/style.js';
import { FONT_SIZE, shorten, textWidth } from '../draw/text.js';
import { clipCount, dataKey, FEWEST_CLIPS, groupBy, isChosen, modelName, percent } from '../facts.js';
import { type Content, listed, markup, named, printable, table } from '../markup.js';
import type { Run, Runs } from '../runs.js';

/** Sizes in pixels. */
const CELL = { named: 12, counted: 19, roomy: 48 };
const SMALLEST_SIDE = 200;
const NAME_WIDTH = { narrow: 84, wide: 170 };
const AXIS_TITLE = 26;
const LISTED_MISTAKES = 5;

interface Matrix {
  run: Run;
  part: string;
  /** By true class, then by predicted class. */
  counts: number[][];
  clips: number;
}

/** One for each model and data set, from the run that scored the most clips. A chosen model comes first. */
export function confusionFigures(runs: Runs): Figure[] {
  const chosen = ({ run }: Matrix) => Number(isChosen(runs, run.model.fingerprint));
  const manyData = groupBy(runs.all, dataKey).length > 1;
  const nameOf = (matrix: Matrix) => {
    const model = modelName(runs, matrix.run);
    const source = manyData && model !== matrix.run.name ? ` (${matrix.run.name})` : '';
    return `${model}${chosen(matrix) ? ', chosen' : ''}${source}`;
  };
  return groupBy(runs.all.flatMap(matricesOf), ({ run, part }) => `${run.model.fingerprint} ${dataKey(run)} ${part}`)
    .map((same) => same[argMax(same.map(({ clips }) => clips))])
    .toSorted((a, b) => chosen(b) - chosen(a))
    .map((matrix) => confusionFigure(matrix, nameOf(matrix)));
}

function matricesOf(run: Run): Matrix[] {
  const parts =
    run.kind === 'evaluate'
      ? { test: run.confusion }
      : { test: run.test?.confusion, validation: run.validation?.confusion };
  return Object.entries(parts)
    .map(([part, counts = []]) => ({ run, part, counts, clips: sum(counts.map(sum)) }))
    .filter(({ clips }) => clips >= (run.kind === 'evaluate' && run.config.limit !== null ? FEWEST_CLIPS : 1));
}

function confusionFigure({ run, part, counts, clips }: Matrix, name: string): Figure {
  const right = sum(counts.map((row, label) => row[label]));
  const scores = scoresOf(counts, run.classNames);
  const rows = run.classNames.map((className, label) => {
    const { clips: total, recall, precision } = scores.perClass[label];
    const wrong = counts[label].with(label, 0);
    const worst = argMax(wrong);
    const takenFor = wrong[worst] > 0 ? markup`${named(run.classNames[worst])} (${wrong[worst]})` : undefined;
    return [label, named(className), takenFor, total, percent(recall), percent(precision)];
  });
  return {
    title: `Confusion matrix: ${name}`,
    note:
      `${formatPercent(right / clips)} right, measured in the clear on ${clipCount(clips, run.data.synthetic, part)}. ` +
      `Balanced accuracy ${formatPercent(scores.balancedAccuracy)}; always naming the largest class scores ${formatPercent(scores.majorityAccuracy)}. ` +
      'A darker cell holds more of the clips of its true class.',
    legend: [barKey('right', COLOURS.blue), barKey('wrong', COLOURS.orange)],
    draw: (width) => drawMatrix(counts, run.classNames, width),
    fullWidth: 2 * PADDING + AXIS_TITLE + NAME_WIDTH.wide + CELL.named * counts.length + 16,
    appendix: markup`${commonestMistakes(counts, run.classNames)}<details><summary>All ${counts.length} classes</summary>
${table(['#', 'class', 'most often taken for', 'clips', 'recall', 'precision'], rows, 3)}</details>`,
  };
}

function commonestMistakes(counts: number[][], classNames: string[]): Content {
  const mistakes = cellsOf(counts)
    .filter(({ truth, guess }) => truth !== guess)
    .sort((a, b) => b.count - a.count)
    .slice(0, LISTED_MISTAKES)
    .map(({ truth, guess, count }) => markup`${named(classNames[truth])} as ${named(classNames[guess])} (${count})`);
  return mistakes.length > 0 && markup`<p>Commonest mistakes: ${listed(mistakes)}.</p>`;
}

/** Those that hold a clip. */
function cellsOf(counts: number[][]) {
  return counts.flatMap((row, truth) => {
    const total = sum(row);
    return row.flatMap((count, guess) => (count > 0 ? { truth, guess, count, share: count / total } : []));
  });
}

function drawMatrix(counts: number[][], classNames: string[], width: number): Drawing {
  const classes = counts.length;
  const names = classNames.map((name) => shorten(name, isNarrow(width) ? NAME_WIDTH.narrow : NAME_WIDTH.wide));
  const nameWidth = Math.ceil(Math.max(...names.map((name) => textWidth(name))));
  const largest = Math.max(CELL.roomy, SMALLEST_SIDE / classes);
  const cellFor = (labels: number) => Math.min(largest, (width - AXIS_TITLE - labels - 12) / classes);
  const withNames = cellFor(nameWidth) >= CELL.named;
  const labelWidth = withNames ? nameWidth : textWidth(String(classes));
  const cell = cellFor(labelWidth);
  const upright = !withNames || nameWidth + 4 <= cell;
  const side = cell * classes;
  const margin = AXIS_TITLE + labelWidth;
  const left = Math.max(margin, Math.floor((width - side) / 2));
  const top = upright ? AXIS_TITLE + FONT_SIZE : margin;

  const cells = cellsOf(counts);
  const every = withNames ? 1 : 5 * Math.ceil((labelWidth + 12) / cell / 5);
  const axis = {
    ...AXIS,
    ticks: range(classes).filter((label) => label % every === 0),
    tickFormat: (label: number) => (withNames ? names[label] : String(label)),
    title: (label: number) => printable(classNames[label]),
    labelAnchor: 'center',
  } as const;
  const grid = { ticks: axis.ticks, stroke: 'white', strokeOpacity: 1 };
  const toEdge = withNames ? -cell / 2 : 0;
  const suffix = withNames ? '' : ' number';
  const scale = { type: 'band', domain: range(classes), padding: 0, round: false } as const;
  const countSize = Math.min(
    FONT_SIZE,
    (cell - 3) / textWidth(String(Math.max(...counts.map((row) => Math.max(...row)))), 1),
  );
  return plot({
    width,
    height: Math.ceil(top + side + 6),
    marginLeft: left,
    marginTop: top,
    x: { ...scale, range: [left, left + side] },
    y: { ...scale, range: [top, top + side] },
    marginRight: width - left - side,
    marginBottom: 6,
    marks: [
      Plot.frame({ fill: COLOURS.tint }),
      Plot.gridX({ ...grid, dx: toEdge }),
      Plot.gridY({ ...grid, dy: toEdge }),
      Plot.axisY({ ...axis, label: `true class${suffix}`, labelOffset: margin - 2 }),
      Plot.axisX({
        ...axis,
        anchor: 'top',
        label: `predicted class${suffix}`,
        labelOffset: top - 2,
        ...(!upright && { tickRotate: -90, textAnchor: 'start', lineAnchor: 'middle' }),
      }),
      Plot.cell(cells, {
        x: 'guess',
        y: 'truth',
        inset: cell > 6 ? 0.5 : 0,
        fill: {
          value: cells.map(({ truth, guess }) => (truth === guess ? COLOURS.blue : COLOURS.orange)),
          scale: null,
        },
        // The root keeps a single mistake visible.
        fillOpacity: {
          value: cells.map(({ share }) => Number(Math.max(0.2, Math.sqrt(share)).toFixed(2))),
          scale: null,
        },
        title: ({ truth, guess, count }) => `${names[truth]} → ${names[guess]}: ${count}`,
      }),
      cell >= CELL.counted && countSize >= 9
        ? Plot.text(cells, {
            x: 'guess',
            y: 'truth',
            text: 'count',
            fontSize: Math.floor(countSize),
            pointerEvents: 'none',
            fill: { value: cells.map(({ share }) => (share > 0.6 ? 'white' : COLOURS.ink)), scale: null },
          })
        : null,
    ],
  });
}
