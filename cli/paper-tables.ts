/** The paper's tables as text, each followed by why our figures differ from the published ones. */
import { formatCount, formatPercent } from '../common/units.js';
import type { PaperTables } from '../experiments/reproduce/tables.js';
import type { OperationCounts } from '../he/cost/workload.js';
import { presentSecurity } from './present.js';
import { formatTable } from './table.js';

const COUNT_HEADER = ['figures', 'rot', 'pmult', 'cmult', 'add', 'total'];

export function presentPaperTables(tables: PaperTables): string {
  const { engine, threads } = tables.predictedFor;
  const legend = formatTable([
    ['counted', "by the count engine, on the program compiled with the paper's parameters (synthetic weights)"],
    ['by formula', "the paper's appendix, with 64 channels in every layer"],
    ['published', "the paper's tables, rounded as there; its seconds are SEAL's, on one thread of another machine"],
    ['predicted', `not measured: for this machine, on the ${engine} engine, threads: ${threads}`],
  ]);
  const sections = [layers, ciphertexts, batches, pruning, methods].map((section) => section(tables).join('\n\n'));
  return [legend, tables.warning, ...sections, 'docs/paper.md works out each difference.'].join('\n\n');
}

function total({ rot, pmult, cmult, add }: OperationCounts): number {
  return rot + pmult + cmult + add;
}

/** A line for each kind of figure, with `labels` on the first. */
function countLines(
  labels: string[],
  { counted, byFormula, published }: Partial<Record<'counted' | 'byFormula' | 'published', OperationCounts>>,
): string[][] {
  return Object.entries({ counted, 'by formula': byFormula, published })
    .flatMap(([kind, counts]) =>
      counts ? [[kind, ...[counts.rot, counts.pmult, counts.cmult, counts.add, total(counts)].map(formatCount)]] : [],
    )
    .map((line, at) => [...labels.map((label) => (at === 0 ? label : '')), ...line]);
}

const whole = (value: number) => formatCount(Math.round(value));
const ratio = (pair: Record<'row-major' | 'ama', number>) => (pair['row-major'] / pair.ama).toFixed(2);
const modelName = (width: number) => `${width}-STGCN-3`;

function layers(tables: PaperTables): string[] {
  return [
    'Operations by layer: 64-STGCN-3, one activation pruned, one clip',
    formatTable(
      tables.layers.flatMap((row) => countLines([row.layout, row.part], row)),
      ['layout', 'layer', ...COUNT_HEADER],
    ),
    'The paper counts each kind of layer as three or four layers of 64 channels. The network has 3, 64, 128 and 128,\n' +
      "so more products are counted. AMA's spatial layers rotate less here, by baby and giant steps over the channels.\n" +
      "NTU's adjacency has 15 diagonals that are not empty, where the paper counts 19. Its formula for row-major's\n" +
      'spatial additions has the kernel, 9, where its table has that 19.',
  ];
}

function ciphertexts(tables: PaperTables): string[] {
  return [
    'Ciphertexts in a layer, and seconds for one clip: one activation pruned',
    formatTable(
      tables.ciphertexts.map(({ width, layout, counted, predictedSeconds, published }) => [
        ...[modelName(width), layout, counted.firstBlock, counted.lastBlock, published.ciphertexts],
        ...[predictedSeconds, published.seconds].map(whole),
      ]),
      ['model', 'layout', 'block 1 counted', 'block 3 counted', 'published', 'predicted s', 'published s'],
    ),
    "The published counts are those of block 1. After the stride, AMA's doubled channels take the freed slots;\n" +
      'a row-major ciphertext holds one channel, so their number doubles.',
  ];
}

function batches(tables: PaperTables): string[] {
  const line = (batch: number | '', kind: string, pair: Record<'row-major' | 'ama', number>) => [
    batch,
    kind,
    ...[pair['row-major'], pair.ama].map(whole),
    ratio(pair),
  ];
  return [
    'Batch scaling: 64-STGCN-3, one activation pruned, for the whole batch',
    formatTable(
      tables.batches.flatMap(({ batch, counted, predictedSeconds, publishedSeconds }) => [
        line(batch, 'operations counted', { 'row-major': total(counted['row-major']), ama: total(counted.ama) }),
        line('', 'rotations counted', { 'row-major': counted['row-major'].rot, ama: counted.ama.rot }),
        line('', 'seconds predicted', predictedSeconds),
        line('', 'seconds published', publishedSeconds),
      ]),
      ['batch', 'figures', 'row-major', 'ama', 'ratio'],
    ),
    "A batch saves AMA the rotations that mix channels, and no products. Rotations are a large part of SEAL's time\n" +
      "and a small part of the native engine's, so the predicted ratio grows less than the published one.",
  ];
}

function pruning(tables: PaperTables): string[] {
  const chain = ({ levels, ringDegree, modulusBits }: Record<'levels' | 'ringDegree' | 'modulusBits', number>) => [
    levels,
    ringDegree,
    modulusBits,
  ];
  return [
    'Pruning against levels and ring degree: AMA, one clip',
    formatTable(
      tables.pruning.flatMap((row) => [
        [
          ...[modelName(row.width), row.pruned, 'counted, seconds predicted', ...chain(row.counted)],
          ...[whole(row.predictedSeconds), '-', presentSecurity(row)],
        ],
        [
          ...['', '', 'published', ...chain(row.published)],
          ...[whole(row.published.seconds), formatPercent(row.published.accuracy), ''],
        ],
      ]),
      ['model', 'pruned', 'figures', 'levels', 'N', 'bits', 'seconds', 'accuracy', 'security'],
    ),
    "Levels are counted as the paper must mean them: rescales, plus the base prime. N and the bits are the paper's\n" +
      'for that many levels. Accuracy needs NTU RGB+D and training, and is not reproduced here.',
  ];
}

function methods(tables: PaperTables): string[] {
  return [
    'CHET, Fast-HEAR and CryptoGCN: 64-STGCN-3, for the whole batch',
    formatTable(
      tables.methods.flatMap((row) => countLines([row.method, String(row.batch)], row)),
      ['method', 'batch', ...COUNT_HEADER],
    ),
    "CHET is not run. Fast-HEAR's channels stay packed here, so an activation after the stride squares half as many\n" +
      "ciphertexts as published. Its formula for additions has the same 9 for 19 as row-major's.",
  ];
}
