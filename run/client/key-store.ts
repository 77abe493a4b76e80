/**
 * A folder of keys as an open client uses it.
 *
 *   secret.key, evaluation.keys    the first keys, which the file commands use too
 *   reactions                      a line for each time that a pass under them was sent again after an overflow
 *   renewed-1/, renewed-2/ …       the same three files for the keys that took their place
 */
import { existsSync } from 'node:fs';
import { appendFile, readFile, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { openResponse, sealRequest } from '../../client/exchange.js';
import type { KeyStore, Keys, Watched } from '../../client/keys.js';
import { CryptoGcnError, fileError } from '../../common/errors.js';
import type { ClientFile } from '../../protocol/files/client-file.js';
import { fileChunks } from '../../protocol/files/disk.js';
import { ensureKeys, evaluationKeysPath, OWNER_ONLY, secretKeyPath } from './keys.js';

function defaultFolder(model: string): string {
  return join(process.env.XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'cryptogcn', 'keys', model);
}

export function folderKeyStore(spec: ClientFile, place = defaultFolder(spec.model)): KeyStore {
  const folderOf = (generation: number) => (generation === 0 ? place : join(place, `renewed-${generation}`));
  const tallyOf = (generation: number) => join(folderOf(generation), 'reactions');
  return {
    place,
    hasKeys: async () => existsSync(secretKeyPath(place)),
    open: (generation, options) => openFolder(spec, folderOf(generation), options),
    reactions: async (generation) =>
      (await readFile(tallyOf(generation), 'utf8').catch(() => '')).split('\n').length - 1,
    // Appending loses no count where several processes share the folder.
    addReaction: (generation) =>
      appendFile(tallyOf(generation), `${new Date().toISOString()}\n`, { mode: OWNER_ONLY.file }).catch((error) =>
        Promise.reject(fileError(tallyOf(generation), error)),
      ),
  };
}

async function openFolder(spec: ClientFile, folder: string, options: Watched): Promise<Keys> {
  const holder = await ensureKeys(spec, folder, options);
  const path = evaluationKeysPath(folder);
  let encrypting: Promise<unknown> = Promise.resolve();
  let closed = false;
  const breathe = async () => {
    await setImmediate();
    if (closed) throw new CryptoGcnError('the keys are closed');
  };
  return {
    id: holder.key,
    place: folder,
    repairAdvice: `Remove ${path} to have it made again`,
    async evaluationKeys() {
      const { size } = await stat(path).catch((error) => Promise.reject(fileError(path, error)));
      return { chunks: fileChunks(path), length: size };
    },
    // One at a time, so that the first pass is on its way while the second is encrypted.
    encrypt(inputs) {
      const request = encrypting.then(() => sealRequest(holder, inputs, breathe));
      encrypting = request.catch(() => undefined);
      return request;
    },
    decrypt: (header, response, source) => openResponse(holder, header, response, source),
    close() {
      closed = true;
      holder.client.close();
    },
  };
}
