/** What the page's thread and the worker that holds the secret key say to each other. */
import type { ProgressEvent } from '../../common/progress.js';
import type { ClientFile } from '../../protocol/files/client-file.js';
import type { ClipsHeader } from '../../protocol/files/messages.js';
import type { SealedRequest } from '../keys.js';
import type { Input } from '../slots.js';
import type { Shelf } from './database.js';

export type Task =
  | { name: 'open'; spec: ClientFile; shelf: Shelf }
  | { name: 'evaluationKeys' }
  | { name: 'encrypt'; inputs: readonly Input[] }
  | { name: 'decrypt'; header: ClipsHeader; response: Uint8Array; source: string };

export interface Results {
  /** The key's identity, and why the keys are in memory only, if they are. */
  open: { id: string; unstored?: string };
  evaluationKeys: Uint8Array[];
  encrypt: SealedRequest;
  decrypt: number[][];
}

/** An error loses its class on the way between threads. */
export interface Failure {
  kind: 'overflow' | 'input' | 'bug';
  message: string;
  suspect?: number;
}

/** Each task comes with a port of its own, on which these go back. */
export type Report<Result> = { progress: ProgressEvent } | { result: Result } | { failure: Failure };
