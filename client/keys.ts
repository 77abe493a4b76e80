/** What the client needs of the place where its keys last: a folder under Node, or IndexedDB in a browser. */
import type { Observer } from '../common/progress.js';
import type { ClipsHeader } from '../protocol/files/messages.js';
import type { CallBody } from './connection.js';
import type { Input } from './slots.js';

/** One pass, as the server gets it. */
export interface SealedRequest {
  header: ClipsHeader;
  bytes: Uint8Array;
  /** That the encryption took. */
  seconds: number;
}

/** A secret key at work, in this thread or another. Nothing here gives it out. */
export interface Keys {
  /** Random; it says nothing of the key. */
  id: string;
  /** For messages: where they are kept, and how to replace evaluation keys that are damaged. */
  place: string;
  repairAdvice: string;
  evaluationKeys(): Promise<CallBody>;
  encrypt(inputs: readonly Input[]): Promise<SealedRequest>;
  /** The rounded logits in a response to the request of this header. Throws a PassError where they overflow. */
  decrypt(header: ClipsHeader, response: Uint8Array, source: string): Promise<number[][]>;
  close(): void;
}

export interface Watched extends Observer {
  signal?: AbortSignal;
}

/** The keys for one compiled model. Generation 0 is the first; a later one takes its place, and none is ever removed. */
export interface KeyStore {
  place: string;
  /** Whether any have been made. */
  hasKeys(): Promise<boolean>;
  /** Finds the keys of a generation, or makes them. */
  open(generation: number, options: Watched): Promise<Keys>;
  /** How often the server has been able to see that a result under these keys was refused. */
  reactions(generation: number): Promise<number>;
  addReaction(generation: number): Promise<void>;
}
