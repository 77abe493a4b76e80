/** Where a room's frames come from: a camera or a URL, a video, a file of skeletons, or a table through a pipe. */
import { constants, openSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Frame } from '../../../client/stream-frames.js';
import { fileError, InputError } from '../../../common/errors.js';
import { type OpenOptions, openDataset } from '../../../data/open.js';
import { checkFits, type InputSpec } from '../../../data/prepare/preprocess.js';
import { ASSUMED_FPS } from '../../../data/windows/schema.js';
import { sourceKind } from '../../../pose/node/source.js';
import { openTableInput } from '../../detect/table-input.js';
import { videoFrames } from '../../detect/video-input.js';
import { isUrl, shownUrl } from '../secrets.js';
import { framesOf, inRealTime } from './recording.js';

export const STANDARD_INPUT = '-';

export interface SourceOptions extends OpenOptions {
  /** Frame numbers in a second, for tables without times. */
  fps?: number;
  /** Pictures a second in which poses are found. */
  rate?: number;
  signal: AbortSignal;
}

export interface Source {
  /** A camera is opened again whenever it ends. The end of a file is expected, and that of a pipe may be a crash. */
  kind: 'camera' | 'video' | 'skeletons' | 'pipe';
  /** Reads what can be read beforehand, and throws if that does not fit the model. The frames start when they are asked for. */
  open(input: InputSpec): Promise<AsyncIterable<Frame>>;
}

/** Throws for a source that could never be opened. */
export async function findSource(source: string, options: SourceOptions): Promise<Source> {
  const pictures = async (input: InputSpec) => videoFrames(source, input, options);
  const kind = sourceKind(source);
  if (kind === 'camera' || kind === 'url') return { kind: 'camera', open: pictures };
  if (isUrl(source)) throw new InputError(`${shownUrl(source)}: expected a camera's URL, such as rtsp://host/stream`);
  if (source === STANDARD_INPUT) return pipe(() => process.stdin, 'standard input', options);
  // A URL that has lost its scheme still holds its password.
  const stats = await stat(source).catch((error) => Promise.reject(fileError(source.replace(/.*:.*@/s, '…@'), error)));
  if (stats.isFIFO()) return pipe(() => openFifo(source), source, options);
  if (kind === 'video') return { kind, open: pictures };
  return { kind: 'skeletons', open: (input) => openSkeletons(source, input, options) };
}

function fpsFor({ preprocessing }: InputSpec, { fps }: SourceOptions): number {
  return fps ?? preprocessing?.window?.fps ?? ASSUMED_FPS;
}

async function openSkeletons(path: string, input: InputSpec, options: SourceOptions): Promise<AsyncIterable<Frame>> {
  const dataset = await openDataset(path, { ...options, whole: true, together: input.persons > 1 });
  checkFits({ ...dataset, clips: [] }, input);
  const fps = fpsFor(input, options);
  return inRealTime(framesOf(dataset, fps), fps, options.signal);
}

function pipe(open: () => Readable, name: string, options: SourceOptions): Source {
  const { signal } = options;
  async function* frames(input: InputSpec): AsyncGenerator<Frame> {
    const bytes = open();
    const close = () => bytes.destroy();
    signal.addEventListener('abort', close);
    try {
      const table = await openTableInput(bytes, name, input, { ...options, live: true });
      yield* table.pace === 'live' ? table.frames : inRealTime(table.frames, fpsFor(input, options), signal);
    } finally {
      signal.removeEventListener('abort', close);
      close();
    }
  }
  return { kind: 'pipe', open: async (input) => frames(input) };
}

/** As a file, each named pipe would hold one of the four threads that all files share. */
function openFifo(path: string): Readable {
  try {
    return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  } catch (error) {
    throw fileError(path, error);
  }
}
