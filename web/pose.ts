/** Finds the poses in what the video element shows, in a worker, and says when that goes too slowly. */
import { unlessAborted } from '../client/waiting.js';
import { InputError, messageOf } from '../common/errors.js';
import { builtinGraph } from '../data/graphs/skeletons.js';
import { INSTALL_COMMAND } from '../pose/networks.js';
import { say } from './dom.js';
import type { PoseReport, PoseTask } from './pose-worker.js';
import { FEWEST_POSES_PER_SECOND, type Sight } from './poses.js';
import { drawBodies } from './stage.js';

const { edges } = builtinGraph('mediapipe-pose');

/** The speed is judged by the pictures of about so long, so that one slow picture makes no complaint. */
const JUDGED_MS = 2000;

/** A worker that takes this long over one picture has hung. */
const HUNG_MS = 30_000;

const NOT_INSTALLED =
  `The server gives no pose model, which a camera or a video needs. Run "${INSTALL_COMMAND}" beside cryptogcn, ` +
  'and start the server again. A skeleton file needs none.';

const failure = (cause: string) => new InputError(`The pose finder has failed: ${cause}. Nothing is being watched.`);

/** Its networks take seconds to load, so it serves one source after another until it fails. */
let running: { worker: Worker; life: AbortController } | undefined;

function startWorker(): NonNullable<typeof running> {
  const [worker, life] = [new Worker('pose-worker.js', { type: 'module' }), new AbortController()];
  worker.onerror = ({ message }) => life.abort(failure(message ?? 'its script could not be loaded'));
  life.signal.addEventListener('abort', () => {
    worker.terminate();
    running = undefined;
  });
  return { worker, life };
}

async function ask(task: PoseTask): Promise<Sight['people']> {
  running ??= startWorker();
  const { worker, life } = running;
  const { port1: ours, port2: theirs } = new MessageChannel();
  const timer = task.picture && setTimeout(() => life.abort(failure('it does not answer')), HUNG_MS);
  const answer = new Promise<Sight['people']>((resolve) => {
    ours.onmessage = ({ data }: MessageEvent<PoseReport>) => {
      if ('people' in data) resolve(data.people);
      else life.abort(data.notInstalled ? new InputError(NOT_INSTALLED) : failure(data.failure));
    };
    worker.postMessage(task, task.picture ? [theirs, task.picture] : [theirs]);
  });
  return unlessAborted(answer, life.signal).finally(() => {
    clearTimeout(timer);
    ours.close();
  });
}

export class PoseWatcher {
  private spent = { milliseconds: 0, pictures: 0 };

  /** `ifSlow` says what follows for this source when poses come too slowly. */
  static async open(video: HTMLVideoElement, ifSlow: string, signal: AbortSignal): Promise<PoseWatcher> {
    say('caption', 'Loading the pose model…');
    await unlessAborted(ask({ seconds: 0, anew: true }), signal);
    return new PoseWatcher(video, ifSlow, signal);
  }

  private constructor(
    private readonly video: HTMLVideoElement,
    private readonly ifSlow: string,
    private readonly signal: AbortSignal,
  ) {}

  /** One picture at a time, in the order of their times unless `anew`. It draws the poses too. */
  async look(seconds: number, anew = false): Promise<Sight> {
    const { video, signal } = this;
    const began = performance.now();
    const picture = await createImageBitmap(video).catch((cause) => {
      signal.throwIfAborted();
      throw failure(`it gets no picture (${messageOf(cause)})`);
    });
    const { width, height } = picture;
    const people = await unlessAborted(ask({ picture, seconds, anew }), signal);
    drawBodies(people, { width, height, edges, project: ([x, y]) => [x, y] });
    this.judgeSpeed(performance.now() - began);
    return { seconds, width, height, people };
  }

  private judgeSpeed(milliseconds: number): void {
    const { spent } = this;
    spent.milliseconds += milliseconds;
    spent.pictures++;
    if (spent.milliseconds < JUDGED_MS) return;
    const rate = (1000 * spent.pictures) / spent.milliseconds;
    const complaint = `Poses come too slowly: this machine finds fewer than ${FEWEST_POSES_PER_SECOND} a second.`;
    say('pose-problem', rate < FEWEST_POSES_PER_SECOND ? `${complaint} ${this.ifSlow}` : undefined);
    this.spent = { milliseconds: 0, pictures: 0 };
  }
}
