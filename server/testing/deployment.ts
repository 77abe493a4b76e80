import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { forward } from '../../model/forward.js';
import { randomModel, smallArchitecture } from '../../model/testing/random.js';
import { CLIENT_DOCUMENT } from '../../protocol/files/client-file.js';
import { readDocument } from '../../protocol/files/disk.js';
import { keygen } from '../../run/client/keys.js';
import { encrypt } from '../../run/client/requests.js';
import { compile } from '../compiled/deployment.js';

/** A compiled random model of one block, with clips and their logits in float64. */
export async function tinyDeployment(folder, { seed = 0, clips = 3, ...options } = {}) {
  const { model, inputs } = randomModel(smallArchitecture(), clips, seed);
  const compiled = await compile({ model, out: folder, ...options });
  const spec = await readDocument(CLIENT_DOCUMENT, compiled.client);
  const logits = inputs.map((input) => forward(model, input));
  return { ...compiled, folder, spec, inputs, logits, dataset: datasetOf(spec, inputs) };
}

/** Clips in memory, with names that a test can look for. */
export function datasetOf({ input }, inputs) {
  const { channels, frames, joints, persons } = input;
  return {
    source: 'clips',
    channels,
    joints,
    persons,
    classNames: [],
    clips: inputs.map((_, clip) => ({ id: `patient-${clip}`, frames })),
    read: (clip) => ({ channels, frames, joints, persons, values: inputs[clip] }),
  };
}

/** New keys in `folder`, and there a request for the clips. */
export async function newClient({ client, dataset }, folder, clips?) {
  const { key, evaluationKeys } = await keygen({ client, out: folder });
  const request = join(folder, 'request.bin');
  await encrypt({ client, keys: folder, dataset, clips, out: request });
  const bytes = { keys: readFileSync(evaluationKeys), request: readFileSync(request) };
  return { client, keys: folder, key, evaluationKeys, request, bytes };
}

/** A copy with one bit changed. */
export function flipped(bytes, at = bytes.length >> 1) {
  const copy = Buffer.from(bytes);
  copy[at] ^= 4;
  return copy;
}

export async function collect(parts) {
  const all = [];
  for await (const part of parts) all.push(part);
  return Buffer.concat(all);
}
