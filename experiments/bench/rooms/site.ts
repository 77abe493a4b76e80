/** A site: an open client of a server that has one core, with a meter between them. */
import { join } from 'node:path';
import { maxDifference, range } from '../../../common/arrays.js';
import { DecryptionError } from '../../../common/errors.js';
import type { PlanOptions } from '../../../he/plan.js';
import { forward } from '../../../model/forward.js';
import type { Model } from '../../../model/model.js';
import { typicalInput } from '../../../model/typical-input.js';
import { reachServer } from '../../../run/client/platform.js';
import { compile } from '../../../server/compiled/deployment.js';
import { addressOf, cpuSeconds, type Start } from '../processes.js';
import { startMeter } from './meter.js';

/** The first requests load the keys, and compile the code on both sides. */
const WARM_UP = 100;

export interface SiteOptions extends PlanOptions {
  model: Model;
  folder: string;
  /** The build that serves. */
  root?: string;
}

/** What one request and its answer cost: bytes at the socket, and the CPU time of all the server's processes. */
export type RequestCost = Record<'up' | 'down' | 'seconds', number>;

export type Site = Awaited<ReturnType<typeof openSite>>;

export async function openSite(start: Start, { model, folder, root, ...options }: SiteOptions) {
  const { server: compiled, client: clientFile, plan } = await compile({ model, out: folder, ...options });
  const server = start(['serve', '--server', compiled, '--port', '0'], { root, oneCore: true });
  const url = await addressOf(server);
  const meter = await startMeter(url);
  const keys = join(folder, 'keys');
  const reached = await reachServer({ url: meter.url, keys });
  const client = await reached.openServer();
  const keyBytes = meter.take().up;
  const inputs = range(plan.batch).map((seed) => typicalInput(model, seed));
  const expected = inputs.map((input) => forward(model, input));
  let largestError = 0;

  /** The mean over `requests` of them, one after another, each with a window from every room. */
  async function measure(requests: number): Promise<RequestCost> {
    const before = await cpuSeconds(server);
    meter.take();
    for (const _ of range(requests)) {
      const { outcomes, failure } = await client.run({ count: inputs.length, read: (room) => inputs[room] });
      for (const [room, logits] of expected.entries()) {
        const outcome = outcomes[room];
        if (!outcome || 'error' in outcome)
          throw new DecryptionError(`a window has no answer: ${outcome?.error ?? failure}`);
        largestError = Math.max(largestError, maxDifference(outcome.logits, logits));
      }
    }
    const { up, down } = meter.take();
    return { up: up / requests, down: down / requests, seconds: ((await cpuSeconds(server)) - before) / requests };
  }

  await measure(WARM_UP);
  const close = () => client.close().finally(meter.close);
  return {
    url,
    spec: reached.spec,
    clientFile,
    folder,
    keys,
    keyBytes,
    inputs,
    measure,
    largestError: () => largestError,
    close,
  };
}
