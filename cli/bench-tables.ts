/** The benchmark's manifest as tables. They are Markdown, so that docs/benchmarks.md takes them as they are. */
import { formatBytes, formatCount, formatSeconds } from '../common/units.js';
import { type BenchFigure, isMet } from '../experiments/bench/figure.js';
import type { MeasuredInference } from '../experiments/bench/inference.js';
import type { BenchManifest } from '../experiments/bench/manifest.js';
import { OPERATIONS, PAPER_COUNTS } from '../experiments/bench/peers.js';
import {
  commandSeconds,
  inferSeconds,
  loadSeconds,
  measuredCases,
  memoryBytes,
  peerRatios,
  RELEASE,
  targetFigures,
} from '../experiments/bench/targets.js';

/** The paper's counts on one thread of SEAL 4.4.3 with Intel HEXL 1.2.5, which no package registry has. */
const HEXL = { seconds: 875, timesNodeSeal: 5.7, machine: 'a 2 GHz Xeon with AVX-512' };

const rounded = (value: number) => Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 9 });
const times = (ratio: number) => `${rounded(ratio)}×`;
const milliseconds = (seconds: number) => `${rounded(1000 * seconds)} ms`;
const UNITS = { seconds: formatSeconds, bytes: formatBytes, times, number: rounded };

export function presentBench(manifest: BenchManifest): string {
  const { machine, instructionSet, threads, against, figures } = manifest;
  const other = against?.startsWith(RELEASE) ? 'the release' : against?.slice(0, 7);
  return [
    `Measured on synthetic data${'finding poses' in figures ? ', but for the videos' : ''}: ${machine.cpu}, ${instructionSet}, threads: ${threads}.` +
      (other ? ` Figures in brackets are of ${other}.` : ''),
    ...caseTables(manifest),
    kernelTable(manifest),
    figureTable('other figures', Object.values(figures).flat()),
    figureTable(other ? `against ${other}` : 'targets', targetFigures(manifest)),
    peerTable(manifest),
    headline(manifest),
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** Empty without rows. */
function markdownTable(header: string[], rows: string[][]): string {
  if (rows.length === 0) return '';
  const widths = header.map((title, column) => Math.max(3, title.length, ...rows.map((row) => row[column].length)));
  return [header, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`)
    .join('\n');
}

function figureTable(title: string, figures: BenchFigure[]): string {
  const rows = figures.map((figure) => {
    const { name, value, unit, atLeast, atMost } = figure;
    const bounds = Object.entries({ 'at least': atLeast, 'at most': atMost }).flatMap(([words, bound]) =>
      bound === undefined ? [] : `${words} ${UNITS[unit](bound)}`,
    );
    const met = isMet(figure);
    return [name, UNITS[unit](value), bounds.join(', '), met === undefined ? '' : met ? 'met' : 'MISSED'];
  });
  return markdownTable([title, 'measured', 'target', 'result'], rows);
}

function caseTables(manifest: BenchManifest): string[] {
  const cases = measuredCases(manifest).map((which) => ({
    ...which,
    title: which.rival && which.other ? `${which.title} (${which.rival})` : which.title,
    both: (cell: (measured: MeasuredInference) => string) =>
      cell(which.own) + (which.other ? ` (${cell(which.other)})` : ''),
  }));
  const inference = cases.map(({ title, own, both }) => [
    title,
    both((side) => formatSeconds(inferSeconds(side))),
    formatSeconds(own.plan.predictedSeconds),
    both((side) => formatSeconds(commandSeconds(side))),
    both((side) => formatBytes(memoryBytes(side))),
    formatBytes(own.plan.memoryBytes),
    both((side) => side.maxLogitError.toPrecision(2)),
  ]);
  const keys = cases
    .filter(({ threads }) => !threads)
    .map(({ title, both }) => [
      title,
      both(({ bytes }) => formatBytes(bytes.keys)),
      both(({ keygen }) => formatSeconds(keygen.seconds)),
      both(({ keygen }) => formatBytes(keygen.process.peakMemoryBytes)),
      both((side) => formatSeconds(loadSeconds(side))),
      both(({ bytes }) => formatBytes(bytes.request)),
      both(({ bytes }) => formatBytes(bytes.response)),
    ]);
  return [
    markdownTable(['case', 'infer', 'predicted', 'whole command', 'memory', 'predicted', 'logit error'], inference),
    markdownTable(['case', 'keys', 'making', 'its memory', 'loading', 'request', 'response'], keys),
  ];
}

function kernelTable({ kernels }: BenchManifest): string {
  if (!kernels) return '';
  const rows = kernels.rows.map(({ name, nativeSeconds, sealSeconds }) => [
    name,
    milliseconds(nativeSeconds),
    milliseconds(sealSeconds),
    times(sealSeconds / nativeSeconds),
  ]);
  const rate = (kernels.matrixRate / 1e9).toFixed(1);
  return [
    markdownTable(['one thread', kernels.instructionSet, 'node-seal', 'ratio'], rows),
    `The matrix product multiplies ${rate} G residues by a weight each second.`,
  ].join('\n\n');
}

function peerTable(manifest: BenchManifest): string {
  const rows = peerRatios(manifest).map((peer) => [
    `${peer.library} ${peer.version}`,
    ...OPERATIONS.map((name) => milliseconds(peer.each[name])),
    `${rounded(peer.seconds)} s`,
    peer.times ? times(peer.times) : '',
  ]);
  const counts = OPERATIONS.map((name) => `${formatCount(PAPER_COUNTS[name])} ${name}`);
  return markdownTable(["the paper's counts on", ...counts, 'priced', 'ratio to ours'], rows);
}

function headline(manifest: BenchManifest): string {
  const peers = peerRatios(manifest);
  const [fastest, nodeSeal] = [true, false].map((native) => peers.find((peer) => peer.native === native));
  if (!nodeSeal?.times) return '';
  return [
    fastest?.times
      ? `Thread for thread, one clip is ${times(fastest.times)} as fast as the paper's counts priced on ${fastest.library} ${fastest.version}, the fastest native library found.`
      : 'No native library was found, so there is no headline. docs/benchmarks.md says how to install them.',
    `It is ${times(nodeSeal.times)} as fast as the same counts on node-seal ${nodeSeal.version}, which is WebAssembly.`,
    `Measured on another machine, ${HEXL.machine}: SEAL 4.4.3 with Intel HEXL prices them at ${HEXL.seconds} s, ${times(HEXL.timesNodeSeal)} as fast as node-seal there.`,
  ].join('\n');
}
