/** Accuracy and loss over the epochs of a training run, and of its teacher's. */
import * as Plot from '@observablehq/plot';
import type { EpochFigures } from '../../train/manifest.js';
import { beside, type Drawing, gap, heading, plot, stack } from '../draw/drawing.js';
import { type Figure, lineKey } from '../draw/figure.js';
import { AXIS, COLOURS, formatTick, GRID, isNarrow } from '../draw/style.js';
import { clipCount } from '../facts.js';
import type { Runs, Training } from '../runs.js';

interface Curve {
  label: string;
  epochs: EpochFigures[];
  field: 'accuracy' | 'validationAccuracy' | 'loss';
  style: { stroke: string; strokeWidth: number; strokeDasharray?: string };
}

export function curveFigures({ trainings }: Runs): Figure[] {
  return trainings.filter(({ curves }) => curves.length > 0).map(curveFigure);
}

function curveFigure({ name, curves, teacher, data }: Training): Figure {
  const networks = [
    { prefix: 'teacher, ', epochs: teacher?.curves ?? [], stroke: COLOURS.faint, strokeWidth: 1.25 },
    { prefix: '', epochs: curves, stroke: COLOURS.blue, strokeWidth: 2 },
  ];
  const curvesOf = (field: Curve['field']): Curve[] =>
    networks
      .map(({ prefix, epochs, ...style }) => ({
        label: `${prefix}${field === 'validationAccuracy' ? 'validation' : 'training'}`,
        epochs: epochs.filter((epoch) => epoch[field] !== null),
        field,
        style: field === 'validationAccuracy' ? style : { ...style, strokeDasharray: '4,4' },
      }))
      .filter(({ epochs }) => epochs.length > 0);
  const accuracies = [...curvesOf('accuracy'), ...curvesOf('validationAccuracy')];
  const cells = [
    { title: 'Accuracy', curves: accuracies, tickFormat: '~%', domain: [0, 1] },
    { title: 'Loss', curves: curvesOf('loss'), tickFormat: formatTick, domain: undefined },
  ].map(({ title, ...panel }) => ({
    share: 1,
    head: (width: number) => heading(title, width),
    body: (width: number) => drawCurves(panel, width),
  }));
  return {
    title: `Training curves: ${name}`,
    note:
      `Measured in the clear, on ${clipCount(data.clips.train, data.synthetic, 'training')} as augmented and ` +
      `${clipCount(data.clips.validation, false, 'validation')}. The loss includes penalties and distillation.`,
    legend: accuracies.toReversed().map(({ label, style }) => lineKey(label, style)),
    draw: (width) =>
      isNarrow(width) ? stack(cells.flatMap((cell) => [beside([cell], width), gap(6)])) : beside(cells, width),
  };
}

function drawCurves(
  panel: { curves: Curve[]; tickFormat: Plot.AxisYOptions['tickFormat']; domain?: number[] },
  width: number,
): Drawing {
  const { curves, tickFormat, domain } = panel;
  const last = Math.max(2, ...curves.map(({ epochs }) => epochs[epochs.length - 1].epoch));
  return plot({
    width,
    height: 230,
    marginLeft: 48,
    marginRight: 14,
    marginTop: 12,
    marginBottom: 40,
    x: { domain: [1, last] },
    y: { domain, zero: true, nice: 5 },
    marks: [
      Plot.gridY({ ...GRID, ticks: 5 }),
      Plot.axisY({ ...AXIS, ticks: 5, tickFormat, label: null }),
      Plot.axisX({
        ...AXIS,
        ticks: Math.min(5, last - 1),
        tickFormat: 'd',
        label: 'epoch',
        labelAnchor: 'center',
        labelOffset: 36,
      }),
      curves.map(({ epochs, field, style }) =>
        (epochs.length > 1 ? Plot.line : Plot.dot)(epochs, { x: 'epoch', y: field, ...style }),
      ),
    ],
  });
}
