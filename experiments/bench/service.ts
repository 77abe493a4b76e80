/** What a deployment sends and what its keys cost, measured on the files that the commands write. */
import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { z } from 'zod';
import { maxDifference } from '../../common/arrays.js';
import { DecryptionError } from '../../common/errors.js';
import { packageRoot } from '../../common/package.js';
import type { Dataset } from '../../data/dataset.js';
import { cacheFolder } from '../../data/storage/folder.js';
import { forward } from '../../model/forward.js';
import { inputSpec, type Model } from '../../model/model.js';
import { typicalInput } from '../../model/typical-input.js';
import { evaluationKeysPath } from '../../run/client/keys.js';
import { decrypt, encrypt } from '../../run/client/requests.js';
import { compile } from '../../server/compiled/deployment.js';
import { infer } from '../../server/compiled/infer.js';

const keygenFiguresSchema = z.object({
  /** Of evaluation.keys, which is uploaded as it is. */
  keyBytes: z.number(),
  /** From the start of the process. */
  keygenSeconds: z.number(),
  keygenCpuSeconds: z.number(),
  keygenPeakMemoryBytes: z.number(),
});

export type KeygenFigures = z.infer<typeof keygenFiguresSchema>;

export interface ServiceFigures extends KeygenFigures {
  requestBytes: number;
  responseBytes: number;
  /** Of the decrypted logits, against the float64 forward pass. */
  maxLogitError: number;
}

/**
 * One synthetic clip through compile, keygen, encrypt, infer and decrypt.
 * The folder is on disk, as /tmp may not be.
 */
export async function benchService(model: Model): Promise<ServiceFigures> {
  const input = typicalInput(model, 1);
  await mkdir(cacheFolder(), { recursive: true });
  const folder = await mkdtemp(join(cacheFolder(), 'bench-'));
  const [keys, request, response] = ['keys', 'request', 'response'].map((name) => join(folder, name));
  try {
    const { client, server } = await compile({ model: { ...model, preprocessing: null }, out: folder });
    const script = join(packageRoot, 'dist', 'experiments', 'bench', 'service-process.js');
    const { stdout } = await promisify(execFile)(process.execPath, [script, client, keys]);
    const dataset = datasetOf(model, input);
    const sent = await encrypt({ client, keys, dataset, out: request });
    const evaluationKeys = evaluationKeysPath(keys);
    const answered = await infer({ server, evaluationKeys, request, out: response });
    const [prediction] = (await decrypt({ client, keys, response })).predictions;
    if ('error' in prediction) throw new DecryptionError(`the benchmark's clip has no answer: ${prediction.error}`);
    return {
      ...keygenFiguresSchema.parse(JSON.parse(stdout)),
      requestBytes: sent.bytes,
      responseBytes: answered.bytes,
      maxLogitError: maxDifference(prediction.logits, forward(model, input)),
    };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function datasetOf(model: Model, values: Float32Array): Dataset {
  const { channels, frames, joints, persons } = inputSpec(model);
  return {
    source: 'a synthetic clip',
    format: 'synthetic',
    synthetic: true,
    fingerprint: 'synthetic',
    channels,
    joints,
    persons,
    graph: undefined,
    classNames: [],
    skipped: [],
    splits: {},
    clips: [{ id: '0', label: undefined, frames }],
    read: () => ({ channels, frames, joints, persons, values }),
  };
}
