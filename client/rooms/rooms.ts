/**
 * Several rooms in one stream. All share one key and one request a beat, and the beat is kept by this machine's clock. So
 * the server sees the same whether cameras run or stall, and whether rooms are empty or crowded.
 *
 *     frames ──▶ a Room each ──▶ windows ──▶ one BeatQueue ──▶ the server ──▶ each Room's changes
 *
 * It runs unattended: it connects for ever, and follows the server to a newly deployed model.
 */
import { InputError, messageOf } from '../../common/errors.js';
import { ServiceError } from '../../protocol/api.js';
import { shortId } from '../../protocol/files/ids.js';
import type { OpenClient } from '../connect.js';
import { Unreachable } from '../connection.js';
import { GIVEN_UP } from '../stream.js';
import { type BeatOptions, BeatQueue } from '../stream-beats.js';
import type { Frame } from '../stream-frames.js';
import { mayHeal } from '../stream-link.js';
import type { Classifier, Ticket } from '../stream-passes.js';
import { pause } from '../waiting.js';
import type { RoomStatus } from './changes.js';
import { cutAlike, type ModelChoices, roomModelOf } from './model.js';
import { Room, type RoomModel, type RoomOptions } from './room.js';

const RECONNECT_MS = 2000;

/** Making keys and uploading them may take this long before the rooms are said to be blind. */
const FIRST_CONTACT_MS = 15_000;

/** After this machine has slept, no more beats than this are made up for. */
const MOST_LATE_BEATS = 60;

export type ServedModel = Pick<OpenClient, 'model' | 'input' | 'classNames' | 'clipsPerPass'>;

export interface RoomsOptions extends RoomOptions, ModelChoices, Pick<BeatOptions, 'waitSeconds' | 'outageSeconds'> {
  /** Their names. */
  rooms: readonly string[];
  /** Gives up at once. What waits is still named as not examined. */
  signal?: AbortSignal;
  /** Told of the first model, and of each that follows it. */
  onModel?: (model: ServedModel) => void;
}

type Served = ServedModel & Classifier & Pick<OpenClient, 'close'>;

export class Rooms {
  /** Waits for a server that is away. It rejects for what cannot heal by itself, such as a wrong token, and once stopped. */
  readonly connected: Promise<ServedModel>;
  /** The latest that was served. */
  model: ServedModel | undefined;
  private readonly rooms: Map<string, Room>;
  private readonly life = new AbortController();
  private readonly started = performance.now();
  private client: Served | undefined;
  /** Why there is no client. */
  private away: unknown;
  private running: { queue: BeatQueue; classifier: Classifier; model: RoomModel } | undefined;
  private timer: ReturnType<typeof setTimeout>;
  private ending: Promise<void> | undefined;

  /** `connect` is called again whenever it has failed, and whenever the server has another model. */
  constructor(
    private readonly connect: (signal: AbortSignal) => Promise<Served>,
    private readonly options: RoomsOptions,
  ) {
    const { rooms, signal } = options;
    this.rooms = new Map(rooms.map((name) => [name, new Room(name, options)]));
    if (rooms.length === 0 || this.rooms.size < rooms.length) {
      throw new InputError(
        `rooms: expected at least one, each with a name of its own, got ${rooms.join(', ') || 'none'}`,
      );
    }
    signal?.throwIfAborted();
    signal?.addEventListener('abort', this.giveUp);
    this.timer = setTimeout(() => this.beat(this.started), 0);
    this.connected = this.keepConnecting();
    this.connected.catch(this.giveUp);
  }

  /** Never waits. A frame that does not fit the model makes its room blind. */
  push(room: string, frame: Frame): void {
    this.enqueue(this.roomOf(room).push(frame));
  }

  /** The room's source is down, until its next frame. */
  interrupt(room: string, cause: string): void {
    this.enqueue(this.roomOf(room).interrupt(cause));
  }

  /** The room's source has ended, as a file does. */
  finish(room: string): void {
    this.enqueue(this.roomOf(room).finish());
  }

  status(room: string): RoomStatus {
    return this.roomOf(room).status;
  }

  /** Answers the windows that wait, names what is left, and closes the client. */
  end(): Promise<void> {
    this.ending ??= (async () => {
      clearTimeout(this.timer);
      for (const name of this.rooms.keys()) this.finish(name);
      await this.running?.queue.drain();
      this.options.signal?.removeEventListener('abort', this.giveUp);
      this.life.abort(new InputError('the rooms are no longer watched'));
      await this.client?.close();
      for (const room of this.rooms.values()) room.update(performance.now(), undefined, true);
      if (this.running?.queue.failure) throw this.running.queue.failure.error;
    })();
    return this.ending;
  }

  private readonly giveUp = () => {
    // Whoever calls `end` hears of a failure.
    this.end().catch(() => undefined);
    this.running?.queue.giveUp(GIVEN_UP);
  };

  private roomOf(name: string): Room {
    const room = this.rooms.get(name);
    if (!room) throw new InputError(`no room is named ${name}`);
    return room;
  }

  /** Windows wait for the beat, so that when they come says nothing. */
  private enqueue(tickets: Ticket[]): void {
    if (tickets.length > 0) this.running?.queue.add(tickets, 0);
  }

  private beat(due: number): void {
    const { queue, model } = this.running ?? {};
    // Only a listener's error ends the queue, and nobody must go on believing that the rooms are watched.
    if (queue?.failure) throw queue.failure.error;
    const [now, beatMs] = [performance.now(), model?.beatMs ?? 1000];
    const beats = 1 + Math.max(0, Math.floor((now - due) / beatMs));
    const next = due + beats * beatMs;
    this.timer = setTimeout(() => this.beat(next), next - now);
    if (queue) queue.add([], Math.min(beats, MOST_LATE_BEATS));
    else if (this.away) this.tick(now, messageOf(this.away));
    else if (now - this.started >= FIRST_CONTACT_MS) this.tick(now, 'the server has not been reached yet');
  }

  private tick(now: number, outage: string | undefined): boolean {
    for (const room of this.rooms.values()) {
      this.enqueue(room.checkSource(now));
      room.update(now, outage);
    }
    return true;
  }

  private async keepConnecting(): Promise<ServedModel> {
    const { signal } = this.life;
    for (;;) {
      let client: Served | undefined;
      try {
        client = await this.connect(signal);
        signal.throwIfAborted();
        return this.use(client);
      } catch (error) {
        await client?.close();
        if (signal.aborted || (!this.running && !mayHeal(error))) throw error;
        this.away = error;
      }
      await pause(RECONNECT_MS, signal);
    }
  }

  private use(client: Served): ServedModel {
    const { input, classNames, clipsPerPass } = client;
    const { options, running, rooms } = this;
    const model = roomModelOf(client, options);
    if (clipsPerPass < rooms.size) {
      const few = `the server takes ${clipsPerPass} windows in a pass, for ${rooms.size} rooms; compile its model with --batch ${rooms.size} or more`;
      if (!running) throw new InputError(few);
      options.onNotice?.(`${few}. Until then the rooms take turns`);
    }
    const classifier: Classifier = {
      input,
      classNames,
      clipsPerPass,
      classify: (clips, given) => this.client?.classify(clips, given) ?? Promise.reject(this.away),
    };
    if (!running) {
      const { waitSeconds, outageSeconds } = options;
      const beating = { waitSeconds, outageSeconds, onError: this.onError };
      const queue: BeatQueue = new BeatQueue(classifier, beating, (now) => this.tick(now, queue.outage(now)));
      this.running = { queue, classifier, model };
      for (const room of rooms.values()) room.use(model);
    } else {
      Object.assign(running.classifier, classifier);
      this.changeModel(running, model);
      options.onNotice?.(`the server has a new model, ${shortId(client.model)}, which the rooms now use`);
    }
    this.client = client;
    this.model = { model: client.model, input, classNames, clipsPerPass };
    options.onModel?.(this.model);
    return this.model;
  }

  private changeModel(running: NonNullable<Rooms['running']>, model: RoomModel): void {
    if (cutAlike(running.model, model)) {
      running.model.windowing.threshold = model.windowing.threshold;
      running.model.input = model.input;
      return;
    }
    running.model = model;
    for (const room of this.rooms.values()) {
      const { camera } = room;
      this.enqueue(camera?.end() ?? []);
      if (camera) running.queue.withdraw(camera, 'the server went on to a model that takes other windows');
      room.use(model);
    }
  }

  private readonly onError = (error: unknown) => {
    const { client } = this;
    if (!client || !(error instanceof ServiceError && error.code === 'wrong_model')) return;
    this.client = undefined;
    this.away = new Unreachable('the server has a new model, for which keys are being made');
    client
      .close()
      .then(() => this.keepConnecting())
      .catch(() => undefined);
  };
}
