/** `cryptogcn/client` in a browser, and /client.js. What is exported here stays compatible in every later release. */
import { InputError } from '../../common/errors.js';
import { type ConnectOptions, type OpenClient, type Platform, reach } from '../connect.js';
import { fetchClient } from './http.js';
import { databaseKeyStore } from './key-store.js';

export * from '../exports.js';

const BROWSER: Platform = {
  http: fetchClient,
  keyStore: databaseKeyStore,
  readClientFile: () => Promise.reject(new InputError('client: in a browser, expected the content of client.json')),
  tokenAdvice: 'give it as the option "token"',
};

/** Makes or finds the keys for the server's model, and uploads the evaluation keys if the server lacks them. */
export async function connect(url: string | URL, options: ConnectOptions = {}): Promise<OpenClient> {
  const relative = typeof url === 'string' && /^\.{0,2}\//.test(url);
  return (await reach(BROWSER, relative ? new URL(url, location.href) : url, options)).openClient();
}
