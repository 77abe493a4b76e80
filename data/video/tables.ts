/** The table of poses for each of several videos. Finding them is slow, so each video's table is kept in the cache. */
import { existsSync, realpathSync } from 'node:fs';
import { z } from 'zod';
import { range, sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import { MAX_PEOPLE } from '../../pose/finder.js';
import { DEFAULT_RATE, ffmpegVersion } from '../../pose/node/ffmpeg.js';
import { fileFrames, type PoseFrame, type PoseOptions } from '../../pose/node/frames.js';
import { TABLE_HEADER, tableRows } from '../../pose/node/table.js';
import { poseThreads, sharedNetworks } from '../../pose/node/threads.js';
import { inShares } from '../prepare/picture-units.js';
import type { ReadOptions } from '../readers/options.js';
import { cachedContent } from '../storage/cache.js';
import { type DataFile, listFiles } from '../storage/listing.js';

/** Raise it when the finder's results change, so that tables in the cache are found anew. */
const FINDER_VERSION = 4;

const summarySchema = z.object({
  seconds: z.number(),
  frames: z.number(),
  framesWithPeople: z.number(),
  tracks: z.number(),
  notices: z.array(z.string()),
});

export type VideoSummary = z.infer<typeof summarySchema>;

export interface PoseTable {
  /** CSV. */
  content: Uint8Array;
  summary: VideoSummary;
}

export type TableOptions = Pick<PoseOptions, 'rate' | 'people'> &
  Pick<ReadOptions, 'videoUnits'> &
  Pick<Observer, 'onProgress'>;

type OneVideo = TableOptions & Pick<PoseOptions, 'signal'>;

/**
 * Each video with its table, or with why it has none, in their order. The next few are worked on meanwhile, so that
 * every core has one. What would fail for all of them, such as a missing ffmpeg, is thrown.
 */
export async function* poseTables(
  videos: readonly DataFile[],
  { rate = DEFAULT_RATE, people = MAX_PEOPLE, videoUnits = 'pixels', onProgress }: TableOptions,
): AsyncGenerator<[DataFile, PoseTable | InputError]> {
  sharedNetworks();
  await ffmpegVersion();
  const stop = new AbortController();
  // Progress goes by bytes, as a video's length is known only once it is opened.
  const total = sum(videos.map(({ size }) => size + 1));
  const shares = new Float64Array(videos.length);
  let done = 0;
  const advance = (index: number, share: number) => {
    done += (share - shares[index]) * (videos[index].size + 1);
    shares[index] = share;
    const finished = shares.every((own) => own === 1);
    onProgress?.({ task: 'finding poses', done: finished ? total : Math.min(done, total - 1), total });
  };
  const start = async (index: number) => {
    const onShare = (share: number) => advance(index, Math.min(share, 0.99));
    const table = await poseTable(videos[index], { rate, people, videoUnits, signal: stop.signal }, onShare).catch(
      (error: unknown) => ({ error }),
    );
    if (!stop.signal.aborted) advance(index, 1);
    return table;
  };
  const ahead = 2 * poseThreads();
  const underway = range(Math.min(ahead, videos.length)).map(start);
  try {
    for (const [index, video] of videos.entries()) {
      const [first] = underway.splice(0, 1);
      const table = await first;
      if (index + ahead < videos.length) underway.push(start(index + ahead));
      if (!('error' in table)) yield [video, table];
      else if (table.error instanceof InputError) yield [video, table.error];
      else throw table.error;
    }
  } finally {
    stop.abort();
  }
}

async function poseTable(
  { path, size }: DataFile,
  options: OneVideo,
  onShare: (share: number) => void,
): Promise<PoseTable> {
  if (!existsSync(path)) throw new InputError(`${path}: is a video in an archive; unpack it first`);
  if (size === 0) throw new InputError(`${path}: is empty`);
  const key = [realpathSync(path), options.rate, options.people, options.videoUnits, FINDER_VERSION];
  return cachedContent(
    listFiles(path, () => []),
    key,
    summarySchema,
    () => findTable(path, options, onShare),
  );
}

async function findTable(path: string, options: OneVideo, onShare: (share: number) => void): Promise<PoseTable> {
  const summary: VideoSummary = { seconds: 0, frames: 0, framesWithPeople: 0, tracks: 0, notices: [] };
  const rows = [Buffer.from(TABLE_HEADER)];
  const tracks = new Set<string>();
  for await (const frame of fileFrames(path, { ...options, onNotice: (notice) => summary.notices.push(notice) })) {
    rows.push(Buffer.from(tableRows(options.videoUnits === 'shares' ? asShares(frame) : frame)));
    for (const { track } of frame.people) tracks.add(track);
    summary.seconds = frame.seconds;
    summary.frames++;
    summary.framesWithPeople += Number(frame.people.length > 0);
    if (frame.duration) onShare(frame.seconds / frame.duration);
  }
  // Half a table must not get into the cache.
  options.signal?.throwIfAborted();
  return { content: Buffer.concat(rows), summary: { ...summary, tracks: tracks.size } };
}

function asShares(frame: PoseFrame): PoseFrame {
  return { ...frame, people: frame.people.map(({ track, points }) => ({ track, points: inShares(points, frame) })) };
}
