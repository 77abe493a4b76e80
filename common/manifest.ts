/** What every run's manifest starts with. Each kind of run extends this schema beside the code that writes it. */
import { arch, cpus, platform } from 'node:os';
import { z } from 'zod';
import { totalMemory, usableCores } from './machine.js';
import { dependencyVersion, packageVersion } from './package.js';

export const MANIFEST_FORMAT_VERSION = 1;

export const manifestHeaderSchema = z.object({
  formatVersion: z.literal(MANIFEST_FORMAT_VERSION),
  kind: z.string(),
  createdAt: z.string(),
  versions: z.record(z.string(), z.string()),
  machine: z.object({
    cpu: z.string(),
    cores: z.number(),
    memoryBytes: z.number(),
    platform: z.string(),
    arch: z.string(),
  }),
});

export type ManifestHeader = z.infer<typeof manifestHeaderSchema>;

export function manifestHeader<Kind extends string>(kind: Kind): ManifestHeader & { kind: Kind } {
  return {
    formatVersion: MANIFEST_FORMAT_VERSION,
    kind,
    createdAt: new Date().toISOString(),
    versions: {
      cryptogcn: packageVersion,
      node: process.versions.node,
      'node-seal': dependencyVersion('node-seal'),
      tfjs: dependencyVersion('@tensorflow/tfjs-core'),
    },
    machine: {
      cpu: cpus()[0]?.model.trim() ?? 'unknown',
      cores: usableCores(),
      memoryBytes: totalMemory(),
      platform: platform(),
      arch: arch(),
    },
  };
}
