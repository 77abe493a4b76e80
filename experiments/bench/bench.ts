/** The benchmark: its cases and parts, one after another, into one manifest. */
import { existsSync } from 'node:fs';
import { InputError } from '../../common/errors.js';
import { checkWritable, writeJson } from '../../common/files.js';
import { manifestHeader } from '../../common/manifest.js';
import type { Observer } from '../../common/progress.js';
import { loadAddon } from '../../native/addon.js';
import { buildCommit, ownCommit, resolveCommit } from './builds.js';
import type { BenchPart } from './cases.js';
import { benchLargeArray, benchSkeletonParsing, benchTableParsing } from './data.js';
import type { BenchFigure } from './figure.js';
import { benchInference } from './inference.js';
import { benchKernels } from './kernels.js';
import { type BenchManifest, continued, readBenchManifest } from './manifest.js';
import { benchPeers, timeNodeSeal } from './peers.js';
import { benchPose } from './pose.js';
import { benchRooms } from './rooms/rooms.js';
import { benchService } from './service.js';
import { benchStream } from './stream.js';
import { casesAgainst } from './targets.js';
import { benchTraining } from './training.js';

export interface BenchOptions extends Observer {
  /** Names of parts, and of single cases. */
  only: readonly string[];
  /** A commit to build and take turns with. */
  against?: string;
  /** In place of each case's own number. */
  repeats?: number;
  /** Interpreters in which to look for the peers and PyTorch. */
  pythons: readonly string[];
  out: string;
  /** Keep what `out` holds, but for what is measured again. */
  merge?: boolean;
  force?: boolean;
}

interface Side {
  name: string;
  part: BenchPart;
  /** `otherRoot` is the folder of the build that `against` names. */
  measure(options: BenchOptions, otherRoot: string | undefined): Promise<BenchFigure[]>;
}

/** What is measured on this checkout alone, and comes as a list of figures. */
const SIDES: Side[] = [
  { name: 'the round trip', part: 'service', measure: benchService },
  { name: 'training', part: 'training', measure: benchTraining },
  { name: '.skeleton parsing', part: 'data', measure: () => benchSkeletonParsing() },
  { name: 'table parsing', part: 'data', measure: () => benchTableParsing() },
  { name: 'detection', part: 'stream', measure: () => benchStream() },
  { name: 'watching rooms', part: 'rooms', measure: (options, otherRoot) => benchRooms(otherRoot, options) },
  { name: 'finding poses', part: 'pose', measure: benchPose },
  { name: 'an epoch over a large array', part: 'slow', measure: () => benchLargeArray() },
];

/** The manifest is written after each step, so a run that is cut short keeps what it has. */
export async function bench(options: BenchOptions): Promise<BenchManifest> {
  const { only, out, merge, onNotice } = options;
  const addon = loadAddon();
  if (!addon) throw new InputError('the benchmark measures the native engine, which is not built');
  checkWritable(out, { overwrite: merge || options.force });
  const against = options.against === undefined ? undefined : await resolveCommit(options.against);
  const header = manifestHeader('bench');
  const measured: string[] = [];
  const fresh: BenchManifest = {
    ...header,
    data: { synthetic: true },
    instructionSet: addon.instructionSet(),
    threads: addon.threads(),
    against,
    runs: [{ createdAt: header.createdAt, commit: await ownCommit(), measured }],
    cases: {},
    figures: {},
  };
  const manifest = merge && existsSync(out) ? continued(await readBenchManifest(out), fresh, out) : fresh;
  const otherRoot = against && (await buildCommit(against, options));
  const step = async (name: string, part: BenchPart, work: () => Promise<void>) => {
    if (!only.includes(part) && !only.includes(name)) return;
    onNotice?.(`measuring ${name}`);
    await work();
    measured.push(name);
    await writeJson(out, manifest, { overwrite: true });
  };

  await step('the peers', 'peers', async () => {
    manifest.peers = await benchPeers(options.pythons, options);
  });
  for (const which of casesAgainst(against)) {
    await step(which.name, which.part, async () => {
      const repeats = options.repeats ?? which.repeats;
      manifest.cases[which.name] = await benchInference({ ...which, repeats }, otherRoot);
    });
  }
  await step('the kernels', 'kernels', async () => {
    manifest.kernels = benchKernels(addon, await timeNodeSeal());
  });
  for (const { name, part, measure } of SIDES) {
    await step(name, part, async () => {
      manifest.figures[name] = await measure(options, otherRoot);
    });
  }
  return manifest;
}
