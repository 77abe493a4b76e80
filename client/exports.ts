/** What `cryptogcn/client` exports beside `connect`, under Node and in a browser alike. */
export { CryptoGcnError, DecryptionError, InputError } from '../common/errors.js';
export type { Observer, ProgressEvent } from '../common/progress.js';
export { ServiceError } from '../protocol/api.js';
export type { Frames, GivenClip } from './clips.js';
export type { ClassifyOptions, ConnectOptions, OpenClient } from './connect.js';
export { Unreachable } from './connection.js';
export type { DetectedEvent } from './events.js';
export type { Prediction } from './predictions.js';
export type { Exchange } from './remote.js';
export {
  type Classifier,
  FrameStream,
  type StreamOptions,
  type StreamSummary,
  type Unexamined,
  type WindowAnswer,
} from './stream.js';
export type { Frame } from './stream-frames.js';
