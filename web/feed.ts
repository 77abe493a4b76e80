/**
 * Takes a source's frames to the server that is connected, and its answers to the page. The stream does the waiting and
 * the catching up, and names what it could not examine. It outlives a new token, and ends with its model.
 */
import {
  type Classifier,
  FrameStream,
  type OpenClient,
  type Unexamined,
  Unreachable,
} from '../client/browser/index.js';
import { unlessAborted } from '../client/waiting.js';
import { AnswerLog } from './answers.js';
import { say } from './dom.js';
import { showNoAnswer } from './latest.js';
import type { Server } from './server.js';
import type { PageSource, Shot } from './source.js';

/** How long a source that is stopped waits for the answers that are still to come. */
const FAREWELL_MS = 5000;

/** A person who has left gets no more windows. Their last answer is shown for about this long. */
const LINGER_MS = 3000;

/** Windows reach over less than this. */
const LEAST_UNSEEN_SECONDS = 0.5;

const CUT_CLIPS = 'This model learnt from cut clips, so it calls every moment one of its classes.';

export class Feed {
  /** The identity of the model that the stream and the answers are for. */
  private model: string | undefined;
  private answers: AnswerLog | undefined;
  private stream: FrameStream | undefined;
  /** When somebody was last seen, or an answer came. */
  private lastSign = performance.now();
  private giveUp = new AbortController();
  /** Why the source sees nothing, and why the stream does not. */
  private readonly blind: { source?: string; stream?: string } = {};
  /** The frames since the last that was pushed, while the source is blind. */
  private unseen: Unexamined | undefined;
  private pushed = false;

  /** The signal stops the source. `lasting` is as for AnswerLog. */
  constructor(
    private readonly server: Server,
    private readonly source: PageSource,
    private readonly options: { lasting: boolean },
    private readonly signal: AbortSignal,
  ) {
    signal.addEventListener('abort', () => setTimeout(() => this.giveUp.abort(), FAREWELL_MS));
  }

  /** A file does not begin without the server, whose model may have changed a moment ago. */
  async open(): Promise<void> {
    if (this.source.live) return;
    say('caption', 'Waiting for the server…');
    await unlessAborted(this.server.check(), this.signal);
    await this.server.connected(this.signal);
  }

  /** For a file, this waits while the server is away or behind. */
  async push(shot: Shot): Promise<void> {
    const { client } = this.server;
    if (client && client.model !== this.model) this.begin(client);
    else if (client && this.answers && shot.afterJump) {
      await this.stream?.end();
      this.answers.jump();
      this.stream = this.streamOf(client, this.answers);
    }
    const { stream } = this;
    const cause = shot.blind ?? (client ? undefined : 'the page is not connected');
    if (cause !== this.blind.source) {
      if (cause !== undefined) stream?.interrupt(cause);
      this.showBlind('source', cause);
    }
    if (cause !== undefined) {
      const { number: end, seconds: endSeconds } = shot;
      this.unseen = { start: end, startSeconds: endSeconds, ...this.unseen, end, endSeconds, cause, windows: 0 };
    }
    if (!client || !stream || cause !== undefined) return;
    // The stream names what lies between two frames. It does not know of what came before its first, or after its last.
    if (!this.pushed) this.nameUnseen();
    [this.pushed, this.unseen] = [true, undefined];
    const frame = shot.frameFor(client.input);
    this.answers?.expect(frame);
    stream.push(frame);
    if (frame.people?.length) this.lastSign = performance.now();
    else if (performance.now() - this.lastSign > LINGER_MS && !this.blind.stream) showNoAnswer('Nobody', 'is in view');
    await unlessAborted(stream.ready(), this.signal);
  }

  /** Tells the last answers and the event under way, even of a source that was stopped. */
  async end(): Promise<void> {
    await this.stream?.end().finally(() => this.giveUp.abort());
    this.nameUnseen();
    say('blind');
  }

  private nameUnseen(): void {
    const { startSeconds = 0, endSeconds = 0 } = this.unseen ?? {};
    if (this.unseen && endSeconds - startSeconds >= LEAST_UNSEEN_SECONDS) this.answers?.onUnexamined(this.unseen);
  }

  private begin(client: OpenClient): void {
    const { model, input, classNames } = client;
    this.giveUp.abort();
    this.giveUp = new AbortController();
    const misfit = this.source.misfit(input);
    const windowing = input.preprocessing?.window;
    const source = { name: this.source.name, ...this.options };
    say('model-problem', misfit);
    this.answers = misfit ? undefined : new AnswerLog(source, classNames, windowing?.background);
    this.stream = this.answers && this.streamOf(client, this.answers);
    for (const note of this.source.notes ?? []) this.answers?.onNotice(note);
    if (this.model) this.answers?.onNotice('The server has another model now. These answers are from that one.');
    if (!windowing) this.answers?.onNotice(CUT_CLIPS);
    this.model = model;
    this.showBlind('stream', undefined);
  }

  private streamOf({ model, input, classNames, clipsPerPass }: OpenClient, answers: AnswerLog): FrameStream {
    const { server, giveUp } = this;
    const classify: Classifier['classify'] = async (clips, options) => {
      const { client } = server;
      if (client?.model !== model) {
        queueMicrotask(() => giveUp.abort());
        throw new Unreachable('the server has another model now');
      }
      return client.classify(clips, options).catch((error) => {
        // A client that has been replaced, or a pass that was dropped, says nothing of the server.
        if (client === server.client && !options.signal?.aborted) server.onError(error);
        throw error;
      });
    };
    const { onWindow, onEventStart, onEvent, onUnexamined, onNotice } = answers;
    return new FrameStream(
      { input, classNames, clipsPerPass, classify },
      {
        ...(!this.source.live && { skip: false, stallSeconds: Infinity }),
        signal: giveUp.signal,
        onWindow: (answer) => {
          this.lastSign = performance.now();
          onWindow(answer);
          if (this.blind.source) this.showBlind('source', this.blind.source);
        },
        onEventStart,
        onEvent,
        onUnexamined,
        onNotice,
        onBlind: (cause) => this.showBlind('stream', cause),
        // With a listener, the windows of any pass that fails wait for the next.
        onError: () => undefined,
      },
    );
  }

  private showBlind(side: keyof Feed['blind'], cause: string | undefined): void {
    this.blind[side] = cause;
    const { source, stream } = this.blind;
    const waits = source === undefined && !this.source.live;
    const why = source ?? stream;
    say('blind', why && `${waits ? 'The file waits' : 'Nothing is being examined'}: ${why}.`);
    if (why) showNoAnswer(waits ? '–' : 'Blind', waits ? 'Waiting for the server' : 'A fall would not be seen now');
  }
}
