/**
 * Setting SEAL up and loading keys takes seconds, so the sessions of recent clients are kept, within a memory bound.
 * Those of one model share its weights and its working memory, so a further client costs only its keys.
 */
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Observer } from '../../common/progress.js';
import type { RealEngineName } from '../../he/evaluator.js';
import type { Plan } from '../../he/plan.js';
import { CHECKSUM_BYTES } from '../../protocol/files/container.js';
import { SEAL_HEAP_BYTES } from '../../protocol/seal/library.js';
import { onFile } from '../small-files.js';
import { loadDeployment, planOf } from './deployment.js';
import { openSession, type Session } from './infer.js';

export class Sessions {
  /** The least recently used is first. */
  private readonly kept = new Map<string, Session & { server: string }>();
  private readonly maxBytes: number;

  /** A model counts as its plan's predicted peak, which is more than it holds at rest. The session in use always fits. */
  constructor(
    private readonly engine: RealEngineName,
    maxBytes: number,
  ) {
    this.maxBytes = engine === 'seal' ? Math.min(maxBytes, SEAL_HEAP_BYTES) : maxBytes;
  }

  /** For a server's folder and a file of evaluation keys. It is good until the next call. */
  async get(server: string, keys: string, observer: Observer): Promise<Session> {
    const name = `${keys} ${lastChecksum(keys)}`;
    const session = this.kept.get(name) ?? (await this.load(server, keys, observer));
    this.kept.delete(name);
    this.kept.set(name, session);
    return session;
  }

  private async load(server: string, keys: string, observer: Observer) {
    const sameModel = () => [...this.kept.values()].find((other) => other.server === server);
    const { spec, plan } = sameModel() ?? (await this.plan(server));
    for (const [name, { evaluator }] of this.kept) {
      if (bytesOf([...this.kept.values(), { server, plan }]) <= this.maxBytes) break;
      evaluator.close();
      this.kept.delete(name);
    }
    return { ...(await openSession(spec, plan, keys, observer, sameModel()?.evaluator)), server };
  }

  private async plan(server: string) {
    const deployment = await loadDeployment(server);
    return { spec: deployment.spec, plan: planOf(deployment, this.engine) };
  }
}

function bytesOf(sessions: { server: string; plan: Plan }[]): number {
  const counted = new Set<string>();
  let bytes = 0;
  for (const { server, plan } of sessions) {
    bytes += counted.has(server) ? plan.loadedKeyBytes : plan.summary.memoryBytes;
    counted.add(server);
  }
  return bytes;
}

/** A container's last checksum covers all of it, so keys that were uploaded anew are not taken for the old. */
function lastChecksum(path: string): string {
  const file = onFile(path, () => openSync(path, 'r'));
  try {
    const checksum = Buffer.alloc(CHECKSUM_BYTES);
    readSync(file, checksum, { position: Math.max(0, fstatSync(file).size - CHECKSUM_BYTES) });
    return checksum.toString('hex');
  } finally {
    closeSync(file);
  }
}
