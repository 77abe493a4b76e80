/** What the client runs on under Node. */
import { type ConnectOptions, type Platform, type Reached, reach } from '../../client/connect.js';
import { CLIENT_DOCUMENT } from '../../protocol/files/client-file.js';
import { readDocument } from '../../protocol/files/disk.js';
import { nodeHttpClient } from './http.js';
import { folderKeyStore } from './key-store.js';

export const NODE: Platform = {
  http: nodeHttpClient,
  keyStore: folderKeyStore,
  readClientFile: (path) => readDocument(CLIENT_DOCUMENT, path),
  tokenAdvice: 'give it as the option "token"',
};

export interface ServerOptions extends ConnectOptions {
  url: string;
}

/** For the jobs that commands run, whose advice names flags. */
export const COMMANDS: Platform = { ...NODE, tokenAdvice: 'give --token-file or set CRYPTOGCN_TOKEN' };

export function reachServer(options: ServerOptions): Promise<Reached> {
  return reach(COMMANDS, options.url, options);
}
