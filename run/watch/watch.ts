/**
 * Watches the rooms of one site until their sources end, or until it is stopped.
 *
 *     sources ──▶ Rooms ──▶ changes ──▶ alerts ──▶ outboxes ──▶ webhook, MQTT
 *                  │  ▲
 *                  ▼  │  one encrypted request a beat
 *                 server
 *
 * Alerts never pass through the server, which therefore cannot tell whether there are any.
 */
import { setMaxListeners } from 'node:events';
import { pause } from '../../client/waiting.js';
import { CryptoGcnError, messageOf } from '../../common/errors.js';
import type { Observer } from '../../common/progress.js';
import type { OpenOptions } from '../../data/open.js';
import { randomId } from '../../protocol/files/ids.js';
import { openRooms, type RoomChange, type Rooms } from '../client/rooms.js';
import type { Alert } from './alerts/alert.js';
import { Dispatcher } from './alerts/dispatcher.js';
import { Downtime } from './downtime.js';
import { censor } from './secrets.js';
import type { Settings } from './settings.js';
import { Feeds } from './sources/feeds.js';
import { defaultStateFolder, StateFolder } from './state.js';

/** How long alerts are still tried: once the sources have ended, and once `signal` is aborted. */
const LAST_TRIES_MS = { ended: 30_000, stopped: 3000 };

const MARK_INTERVAL_MS = 10_000;

export interface WatchOptions extends Observer {
  token?: string;
  /** How to read tables of skeletons. */
  reading?: OpenOptions;
  signal: AbortSignal;
  onAlert(alert: Alert): void;
}

/** `complete` says that every stretch was examined. Throws if the sources end and an alert cannot be delivered. */
export async function watch(settings: Settings, options: WatchOptions): Promise<{ complete: boolean }> {
  const site = new Site(settings, options);
  try {
    await site.run();
  } catch (error) {
    if (!options.signal.aborted) {
      const left = await site.close(LAST_TRIES_MS.stopped);
      if (left) options.onNotice?.(left);
      throw error;
    }
  }
  const undelivered = await site.close(LAST_TRIES_MS.ended);
  if (undelivered && !options.signal.aborted) throw new CryptoGcnError(undelivered);
  if (undelivered) options.onNotice?.(undelivered);
  return { complete: site.complete };
}

/** Is aborted after so long, or soon after `stop`. */
function deadline(milliseconds: number, stop: AbortSignal): AbortSignal {
  const over = new AbortController();
  const endIn = (delay: number) => setTimeout(() => over.abort(), delay).unref();
  endIn(stop.aborted ? LAST_TRIES_MS.stopped : milliseconds);
  stop.addEventListener('abort', () => endIn(LAST_TRIES_MS.stopped));
  return over.signal;
}

class Site {
  complete = true;
  private readonly names: string[];
  private readonly clean: (message: string) => string;
  private readonly dispatcher = new Dispatcher();
  private readonly stopping = new AbortController();
  private readonly bytes = { sent: 0, received: 0 };
  private readonly feeds: Feeds;
  private rooms: Rooms | undefined;
  private state: StateFolder | undefined;
  private downtime: Downtime | undefined;
  private marking = Promise.resolve();
  private metrics: { close(): void } | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly options: WatchOptions,
  ) {
    const { rooms, webhook = '', mqtt = '', fps, rate } = settings;
    const { signal } = this.stopping;
    this.names = [...rooms.keys()];
    this.clean = censor([...rooms.values(), webhook, mqtt]);
    this.feeds = new Feeds(rooms, { ...options.reading, fps, rate, signal, onNotice: this.notice });
    // Every room listens.
    setMaxListeners(0, signal);
    options.signal.addEventListener('abort', () => this.stopping.abort());
  }

  async run(): Promise<void> {
    await this.feeds.find();
    await this.openState();
    this.options.signal.throwIfAborted();
    const rooms = this.connect();
    await this.openMetrics(rooms);
    this.marking = this.keepMarks();
    const { input } = await rooms.connected;
    await this.feeds.play(rooms, input, (room) => this.dispatcher.endRoom(room));
  }

  /** Says what is left undelivered, if anything is. */
  async close(patienceMs: number): Promise<string | undefined> {
    const { rooms, state } = this;
    this.stopping.abort();
    await this.marking;
    await rooms?.end().catch(() => undefined);
    for (const room of this.names.filter((name) => !this.feeds.hasEnded(name))) {
      const status = rooms?.status(room);
      if (status?.state === undefined) continue;
      const time = new Date().toISOString();
      this.alert({ room, state: 'blind', time, fallen: status.fallen, cause: 'watch was stopped' });
    }
    const left = await this.dispatcher.close(deadline(patienceMs, this.options.signal));
    this.metrics?.close();
    state?.unlock();
    const counts = left.map(({ destination, alerts }) => `${alerts} to ${destination}`).join(', and ');
    return counts ? `alerts are not delivered: ${counts}. They wait in ${state?.path} for the next run` : undefined;
  }

  private readonly notice = (message: string): void => this.options.onNotice?.(this.clean(message));

  private alert({ room, state, time, cause, ...rest }: RoomChange): void {
    const alert = { room, state, time, ...(cause && { cause: this.clean(cause) }), ...rest, id: randomId() };
    this.dispatcher.send(alert);
    this.options.onAlert(alert);
  }

  /** A site that only prints keeps nothing, unless it is given a folder. */
  private async openState(): Promise<void> {
    const { settings } = this;
    if ((settings.webhook ?? settings.mqtt ?? settings.state) === undefined) return;
    this.state = await StateFolder.open(settings.state ?? defaultStateFolder(settings.site));
    const earlier = await this.state.readMarks().catch((error) => {
      this.notice(`it is not known since when the rooms were not watched: ${messageOf(error)}`);
      return [];
    });
    await this.dispatcher.open(this.state.path, settings, { onNotice: this.notice });
    this.downtime = new Downtime(this.names, earlier);
    for (const change of this.downtime.atStart()) this.alert(change);
  }

  private connect(): Rooms {
    const { url, keys, client, insecure, threshold, fps, alarm: alarms, backlog: waitSeconds } = this.settings;
    this.rooms = openRooms({
      ...{ url, token: this.options.token, keys, client, insecure },
      ...{ rooms: this.names, threshold, fps, alarms, waitSeconds },
      signal: this.stopping.signal,
      onNotice: this.notice,
      onChange: (change) => {
        if (change.unexamined && this.feeds.hadNotStarted(change.room, change.unexamined)) return;
        if (change.unexamined) this.complete = false;
        for (const told of this.downtime?.around(change) ?? [change]) this.alert(told);
      },
      onExchange: ({ request, responseBytes }) => {
        this.bytes.sent += request.length;
        this.bytes.received += responseBytes;
      },
    });
    return this.rooms;
  }

  private async openMetrics(rooms: Rooms): Promise<void> {
    const { settings, feeds, dispatcher, bytes } = this;
    if (!settings.metrics) return;
    const statusOf = (room: string) => ({
      ...rooms.status(room),
      ...(feeds.hasEnded(room) && { state: undefined }),
      frames: feeds.framesFrom(room),
    });
    const measured = { rooms: () => new Map(this.names.map((room) => [room, statusOf(room)])), bytes };
    const { serveMetrics } = await import('./metrics.js');
    const metrics = await serveMetrics(settings.metrics, { ...measured, outboxes: dispatcher.outboxes });
    this.metrics = metrics;
    this.notice(`metrics are at ${metrics.url}`);
  }

  /** Writes them now and then, and a last time when the site stops. */
  private async keepMarks(): Promise<void> {
    const { state, downtime, rooms, feeds } = this;
    const { signal } = this.stopping;
    for (let last = false, failed = false; state && downtime && rooms && !last; ) {
      last = signal.aborted;
      try {
        await state.writeMarks(downtime.advance((room) => (feeds.hasEnded(room) ? 'ended' : rooms.status(room))));
        failed = false;
      } catch (error) {
        if (!failed) this.notice(`a restart would not know since when the rooms were not watched: ${messageOf(error)}`);
        failed = true;
      }
      await pause(MARK_INTERVAL_MS, signal).catch(() => undefined);
    }
  }
}
