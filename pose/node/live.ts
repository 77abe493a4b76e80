/** The people before a camera, as they come. A machine that is too slow leaves pictures out, and never falls behind. */
import { DEFAULT_RATE, type DecodedPicture, decode } from './ffmpeg.js';
import { VideoLost } from './ffmpeg-log.js';
import { findPoses, type PoseFrame, type PoseOptions } from './frames.js';
import { shownSource, sourceKind } from './source.js';
import { warmUp } from './threads.js';

export { VideoLost };

const STALL_SECONDS = 10;

/** Pictures wait this long at most, in the video's time. A network delivers them in bursts. */
const BACKLOG_SECONDS = 0.6;

/** The pace is judged over this long, and said once if more than this share of the pictures were left out. */
const SLOW = { seconds: 10, share: 0.25 };

export interface LiveOptions extends PoseOptions {
  /** A camera or a stream that sends no picture for so long is lost. The first picture may take twice as long. */
  stallSeconds?: number;
}

/**
 * From a URL, a camera, or a video file that is played in real time. The frames end when the source does, or on
 * `signal`. A source that fails or falls silent throws `VideoLost`. Call it again to reconnect: times start anew.
 */
export async function* liveFrames(source: string, options: LiveOptions = {}): AsyncGenerator<PoseFrame> {
  await warmUp();
  yield* findPoses(livePictures(source, options), options);
}

export async function* livePictures(source: string, options: LiveOptions): AsyncGenerator<DecodedPicture> {
  const { rate = DEFAULT_RATE, stallSeconds = STALL_SECONDS, onNotice } = options;
  const stop = new AbortController();
  const abort = () => stop.abort();
  if (options.signal?.aborted) return;
  options.signal?.addEventListener('abort', abort);
  const kind = sourceKind(source);
  const isFile = kind !== 'camera' && kind !== 'url';
  const backlog: DecodedPicture[] = [];
  const pace = new Pace(source, onNotice);
  let end: { error?: unknown } | undefined;
  let wake = () => {};
  let watchdog: NodeJS.Timeout | undefined;

  function expectPicture(seconds: number): void {
    clearTimeout(watchdog);
    if (isFile) return;
    watchdog = setTimeout(() => {
      end = { error: new VideoLost(`${shownSource(source)}: sent no picture for ${seconds} s`) };
      wake();
    }, 1000 * seconds);
  }

  async function receive(): Promise<void> {
    expectPicture(2 * stallSeconds);
    // What comes over HTTP may be a file as well.
    const realTime = isFile || /^http/i.test(source);
    for await (const decoded of decode(source, { rate, realTime, signal: stop.signal, onNotice })) {
      expectPicture(stallSeconds);
      backlog.push(decoded);
      const late = backlog.findIndex(({ seconds }) => decoded.seconds - seconds <= BACKLOG_SECONDS);
      pace.add(decoded.seconds, backlog.splice(0, late).length);
      wake();
    }
  }

  const received = receive()
    .then(
      () => ({}),
      (error: unknown) => ({ error }),
    )
    .then((result) => {
      clearTimeout(watchdog);
      end ??= result;
      wake();
    });
  try {
    while (!stop.signal.aborted) {
      const next = backlog.shift();
      if (next) yield next;
      else if (end?.error) throw end.error;
      else if (end) return;
      else
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
    }
  } finally {
    options.signal?.removeEventListener('abort', abort);
    abort();
    await received;
  }
}

/** Says once that the machine does not keep up. */
class Pace {
  private span: { from: number; pictures: number; dropped: number } | undefined;
  private said = false;

  constructor(
    private readonly source: string,
    private readonly onNotice: LiveOptions['onNotice'],
  ) {}

  add(seconds: number, dropped: number): void {
    this.span ??= { from: seconds, pictures: 0, dropped: 0 };
    const { span } = this;
    span.pictures++;
    span.dropped += dropped;
    const elapsed = seconds - span.from;
    if (this.said || elapsed < SLOW.seconds) return;
    this.span = undefined;
    this.said = span.dropped > SLOW.share * span.pictures;
    if (!this.said) return;
    const [examined, all] = [span.pictures - span.dropped, span.pictures].map((count) => (count / elapsed).toFixed(1));
    this.onNotice?.(
      `${shownSource(this.source)}: this machine examines only ${examined} of ${all} pictures a second, and leaves the others out`,
    );
  }
}
