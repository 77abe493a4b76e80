/**
 * Decodes a video with ffmpeg, in a process of its own. The pictures come on its standard output, upright and with
 * square pixels, and their times in its log. Pictures are left out to meet a rate, but never repeated or moved in time.
 */
import { execFile, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { promisify } from 'node:util';
import { InputError, messageOf, systemCode } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { Picture } from '../picture.js';
import { FfmpegLog, type PictureFacts } from './ffmpeg-log.js';
import { readPpm } from './ppm.js';
import { inputArguments } from './source.js';

/** Pictures a second. A fall takes about one. */
export const DEFAULT_RATE = 10;

/** Larger pictures are scaled down to this. The networks see 256 pixels of a person. */
const LONGEST_SIDE = 960;

/** Enough for a large picture. Each after the first holds a camera's pictures back by one. */
const DECODING_THREADS = '3';

/** After this long without data, ffmpeg leaves an RTSP stream by itself, even if this process was killed. */
const RTSP_TIMEOUT_MICROSECONDS = '60000000';

const INSTALL_COMMANDS: Partial<Record<NodeJS.Platform, string>> = {
  darwin: 'brew install ffmpeg',
  win32: 'winget install ffmpeg',
};

export interface DecodeOptions extends Pick<Observer, 'onNotice'> {
  /** The most pictures a second. */
  rate?: number;
  /** Read no faster than the video plays. */
  realTime?: boolean;
  /** Ends the pictures, without an error. */
  signal?: AbortSignal;
}

export interface DecodedPicture {
  picture: Picture;
  seconds: number;
  /** The video's pixels to one of the picture's. */
  scale: number;
  /** Of the whole video, in seconds, where it is known. */
  duration: number | undefined;
}

let version: Promise<number> | undefined;

/** Such as 5.1. Throws if ffmpeg is not installed. A build from its repository has no number, and counts as new. */
export function ffmpegVersion(): Promise<number> {
  version ??= promisify(execFile)('ffmpeg', ['-version']).then(
    ({ stdout }) => Number(stdout.match(/^ffmpeg version n?(\d+\.\d)/)?.[1] ?? Number.POSITIVE_INFINITY),
    (error) => {
      version = undefined;
      const fault = systemCode(error) === 'ENOENT' ? 'is not on the PATH' : `does not run (${messageOf(error).trim()})`;
      const command = INSTALL_COMMANDS[process.platform] ?? 'sudo apt install ffmpeg';
      throw new InputError(`reading a video needs ffmpeg, which ${fault}; install it, such as with: ${command}`);
    },
  );
  return version;
}

/**
 * Takes the first picture of each tick of the rate. A camera that runs at about that rate jitters across the ticks, so
 * a picture that comes most of a tick after the one before is taken in any case.
 */
function filters(rate: number): string {
  const tick = (time: string) => `floor(${time}*${rate}+0.01)`;
  const shrink = `min(1,${LONGEST_SIDE}/max(iw*sar,ih))`;
  return [
    `select='isnan(prev_selected_t)+gt(${tick('t')},${tick('prev_selected_t')})+gte((t-prev_t)*${rate},0.75)'`,
    'settb=1/1000',
    'showinfo=checksum=0',
    `scale=w='max(1,round(iw*sar*${shrink}))':h='max(1,round(ih*${shrink}))'`,
  ].join(',');
}

function ffmpegArguments(source: string, { rate = DEFAULT_RATE, realTime }: DecodeOptions, release: number): string[] {
  return [
    ['-nostdin', '-hide_banner', '-nostats', '-loglevel', 'repeat+level+info', '-filter_threads', '1'],
    ['-threads', DECODING_THREADS],
    realTime ? ['-re'] : [],
    /^rtsp/i.test(source) ? [release < 5 ? '-stimeout' : '-timeout', RTSP_TIMEOUT_MICROSECONDS] : [],
    inputArguments(source),
    // A capital V leaves out the cover of a sound file.
    ['-map', '0:V:0', '-vf', filters(rate), release < 5.1 ? '-vsync' : '-fps_mode', 'passthrough'],
    ['-enc_time_base', '1:1000', '-threads', '1', '-pix_fmt', 'rgb24', '-c:v', 'ppm', '-f', 'image2pipe', 'pipe:1'],
  ].flat();
}

/** ffmpeg waits while the pictures are not taken. A file that is damaged gives those that it has, and a notice. */
export async function* decode(source: string, options: DecodeOptions = {}): AsyncGenerator<DecodedPicture> {
  const { signal, onNotice } = options;
  const args = ffmpegArguments(source, options, await ffmpegVersion());
  if (signal?.aborted) return;
  const env = { ...process.env, AV_LOG_FORCE_NOCOLOR: '1', FFREPORT: undefined };
  const child = spawn('ffmpeg', args, { stdio: ['ignore', 'pipe', 'pipe'], env, signal, killSignal: 'SIGKILL' });
  const ended = new Promise<number | null>((resolve) => child.on('close', resolve).on('error', () => resolve(null)));
  const log = new FfmpegLog(source);
  const told = new PassThrough({ objectMode: true });
  createInterface({ input: child.stderr })
    .on('line', (line) => {
      const facts = log.read(line);
      if (facts) told.write(facts);
    })
    .on('close', () => told.end());
  const allFacts: AsyncIterator<PictureFacts> = told[Symbol.asyncIterator]();
  let last: number | undefined;
  try {
    for await (const picture of readPpm(child.stdout)) {
      const { done, value: facts } = await allFacts.next();
      if (done || signal?.aborted) break;
      if (last !== undefined && facts.seconds <= last) continue;
      last = facts.seconds;
      yield { picture, seconds: last, scale: facts.height / picture.height, duration: log.duration };
    }
    const status = await ended;
    if (signal?.aborted) return;
    if (last === undefined) throw log.failure('gave no picture');
    if (status !== 0) throw log.failure(`decoding stopped at ${last.toFixed(1)} s`);
    const damage = log.damage(last + 1 / (options.rate ?? DEFAULT_RATE));
    if (damage) onNotice?.(damage);
  } finally {
    child.kill('SIGKILL');
  }
}
