/** What the benchmark has measured. It holds no ratio and no verdict: targets.ts derives those. */
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { readJson } from '../../common/json.js';
import { MANIFEST_FORMAT_VERSION, manifestHeaderSchema } from '../../common/manifest.js';
import { checkFormatVersion, validate } from '../../common/schema.js';
import { figureSchema } from './figure.js';
import { caseResultSchema } from './inference.js';
import { kernelFiguresSchema } from './kernels.js';
import { peerSchema } from './peers.js';

const benchManifestSchema = manifestHeaderSchema.extend({
  kind: z.literal('bench'),
  /** Weights, clips and files are all generated, from fixed seeds. */
  data: z.object({ synthetic: z.literal(true) }),
  instructionSet: z.string(),
  threads: z.number(),
  /** The commit that took turns with this checkout. */
  against: z.string().optional(),
  /** The runs that were merged, in order: this checkout's commit at the time, and the cases and parts that ran. */
  runs: z.array(z.object({ createdAt: z.string(), commit: z.string().nullable(), measured: z.array(z.string()) })),
  cases: z.record(z.string(), caseResultSchema),
  peers: z.array(peerSchema).optional(),
  kernels: kernelFiguresSchema.optional(),
  /** Of the other parts, by their names. */
  figures: z.record(z.string(), z.array(figureSchema)),
});

export type BenchManifest = z.infer<typeof benchManifestSchema>;

export async function readBenchManifest(path: string): Promise<BenchManifest> {
  const stored = await readJson(path);
  checkFormatVersion(stored, MANIFEST_FORMAT_VERSION, path);
  return validate(benchManifestSchema, stored, path);
}

/** An earlier manifest, ready for a new run's results. Its figures must be comparable with that run's. */
export function continued(earlier: BenchManifest, fresh: BenchManifest, path: string): BenchManifest {
  const conditions = ({ machine, instructionSet, threads }: BenchManifest) =>
    `${machine.cpu}, ${instructionSet}, threads: ${threads}`;
  if (conditions(earlier) !== conditions(fresh)) {
    throw new InputError(`${path}: was measured on ${conditions(earlier)}, and this run is on ${conditions(fresh)}`);
  }
  if (earlier.against && fresh.against && earlier.against !== fresh.against) {
    throw new InputError(`${path}: was measured against ${earlier.against}, and this run is against ${fresh.against}`);
  }
  return { ...earlier, against: earlier.against ?? fresh.against, runs: [...earlier.runs, ...fresh.runs] };
}
