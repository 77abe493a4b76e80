/** Takes a source's frames to the server that is connected, and its answers to the page. */
import { FrameStream, type OpenClient } from '../client/browser/index.js';
import { Answers } from './answers.js';
import { say } from './dom.js';
import type { Server } from './server.js';
import type { Shot, Source } from './source.js';

export class Feed {
  private client: OpenClient | undefined;
  private stream: FrameStream | undefined;
  /** Since the last pass began, each counted once for every person in it. */
  private frames = 0;
  private lastPass: Promise<unknown> | undefined;

  /** The signal cancels the passes under way. */
  constructor(
    private readonly server: Server,
    private readonly source: Source,
    private readonly signal: AbortSignal,
  ) {}

  /** For a file, this waits where more windows would be waiting than the next pass can take. */
  async push(shot: Shot): Promise<void> {
    if (this.client !== this.server.client) this.begin(this.server.client);
    const { client, stream } = this;
    if (!client || !stream) return;
    const frame = shot.frameFor(client.input);
    stream.push(frame);
    this.frames += frame.people?.length || 1;
    if (!this.source.live && this.frames >= stream.windowing.hop * client.clipsPerPass) await this.lastPass;
  }

  async end(): Promise<void> {
    await this.stream?.end();
  }

  private begin(client: OpenClient | undefined): void {
    const { signal } = this;
    const misfit = client && this.source.misfit(client.input);
    say('model-problem', misfit);
    this.client = client;
    this.stream = undefined;
    if (!client || misfit) return;
    const { input, classNames, clipsPerPass } = client;
    const windowing = input.preprocessing?.window;
    const answers = new Answers(classNames, windowing?.background);
    if (!windowing) say('note', 'This model learnt from cut clips, so it calls every moment one of its classes.');
    const classify: OpenClient['classify'] = (clips, options) => {
      const pass = client.classify(clips, { ...options, signal });
      this.lastPass = pass.catch(() => undefined);
      this.frames = 0;
      return pass;
    };
    const whileWanted =
      <Told>(listener: (told: Told) => void) =>
      (told: Told) => {
        if (!signal.aborted) listener(told);
      };
    this.stream = new FrameStream(
      { input, classNames, clipsPerPass, classify },
      {
        onWindow: whileWanted(answers.onWindow),
        onEvent: whileWanted(answers.onEvent),
        onSkip: whileWanted(answers.onSkip),
        onError: whileWanted(this.server.onError),
      },
    );
  }
}
