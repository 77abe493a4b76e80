/** `cryptogcn/client` under Node. What is exported here stays compatible in every later release. */
import { type ConnectOptions, type OpenClient, reach } from '../../client/connect.js';
import { NODE } from './platform.js';

export * from '../../client/exports.js';

/** Makes or finds the keys for the server's model, and uploads the evaluation keys if the server lacks them. */
export async function connect(url: string | URL, options: ConnectOptions = {}): Promise<OpenClient> {
  return (await reach(NODE, url, options)).openClient();
}
