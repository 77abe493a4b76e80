/** What a search found each activation to be worth. */
import { formatPercent } from '../../common/units.js';
import { barKey, type Figure } from '../draw/figure.js';
import { drawRows } from '../draw/rows.js';
import { COLOURS } from '../draw/style.js';
import { judgedOn } from '../facts.js';
import type { Runs, Search } from '../runs.js';

export function rankingFigures({ searches }: Runs): Figure[] {
  return searches.filter(({ ranking }) => ranking.length > 0).map(rankingFigure);
}

function rankingFigure(search: Search): Figure {
  const { name, ranking, candidates, chosen, config } = search;
  const unpruned = candidates[0].validationAccuracy;
  const rows = ranking.map(({ activation, validationAccuracy }) => {
    const pruned = candidates[chosen].pruned.includes(activation);
    return {
      label: `#${activation}: block ${Math.floor(activation / 2) + 1} ${activation % 2 ? 'temporal' : 'spatial'}`,
      length: 100 * (unpruned - validationAccuracy),
      fill: pruned ? COLOURS.green : COLOURS.paleBlue,
      value: `${formatPercent(validationAccuracy)}, ${pruned ? 'pruned' : 'kept'}`,
    };
  });
  const { part, clips } = judgedOn(search);
  const without = config.strategy === 'greedy' ? 'it and those above it' : 'it alone';
  return {
    title: `Activation ranking: ${name}`,
    note:
      `Each activation, with the accuracy after fine-tuning without ${without}. ` +
      `Measured in the clear on ${clips}, where the unpruned model scores ${formatPercent(unpruned)}.`,
    legend: [barKey('pruned in the chosen model', COLOURS.green), barKey('kept', COLOURS.paleBlue)],
    draw: (width) => drawRows({ rows, axis: `points of ${part} accuracy lost` }, width),
  };
}
