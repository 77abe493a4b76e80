/**
 * The connection to an MQTT broker. It is kept up whether or not there are alerts, as its loss is what makes the broker
 * publish the last will. Each connection starts afresh and publishes all that is known, since the broker may have forgotten it.
 */
import { setMaxListeners } from 'node:events';
import { connect, type MqttClient } from 'mqtt';
import { pause } from '../../../client/waiting.js';
import { messageOf, systemCode } from '../../../common/errors.js';
import type { Observer } from '../../../common/progress.js';
import { shownUrl } from '../secrets.js';
import { type Alert, type Destination, isNewFall, Refusal } from './alert.js';
import { type MqttMessage, SiteTopics } from './home-assistant.js';
import { within } from './within.js';

/** The broker publishes the will after one and a half of these in silence. */
const KEEPALIVE_SECONDS = 10;
const ANSWER_MS = 10_000;
const FAREWELL_MS = 2000;
const RECONNECT_MS = 1000;
const RETAINED = { qos: 1, retain: true } as const;

/** The reason codes with which MQTT 3.1.1 and MQTT 5 refuse a version of the protocol. */
const WRONG_VERSION = [1, 132];

const reasonCode = (error: unknown) =>
  error instanceof Error && 'code' in error && typeof error.code === 'number' ? error.code : undefined;

interface Link {
  client: MqttClient;
  /** Aborted when the connection is lost, with the cause. */
  lost: AbortController;
}

export class MqttDestination implements Destination {
  readonly shown: string;
  private readonly topics: SiteTopics;
  /** By room, its latest alert and its latest fall that the broker has acknowledged. */
  private readonly latest = new Map<string, Alert>();
  private readonly falls = new Map<string, Alert>();
  private readonly ended = new Set<string>();
  private readonly closing = new AbortController();
  private readonly running: Promise<void>;
  /** The latest attempt to connect. */
  private link: Promise<Link>;
  /** Version 5 tells when the broker's access rules refuse a message, where 3.1.1 acknowledges it and drops it. */
  private protocolVersion: 4 | 5 = 5;

  constructor(
    private readonly url: string,
    site: string,
    private readonly rooms: readonly string[],
    private readonly observer: Observer,
  ) {
    this.shown = `the broker at ${shownUrl(url)}`;
    this.topics = new SiteTopics(site);
    this.link = this.open();
    this.running = this.stayConnected();
  }

  async deliver(alert: Alert, closing: AbortSignal): Promise<void> {
    const link = await within(2 * ANSWER_MS, closing, () => this.link);
    const watched = this.rooms.includes(alert.room) && !this.ended.has(alert.room);
    const messages = [...this.topics.messagesOf(alert), ...(watched ? [] : this.topics.unwatched(alert.room))];
    await within(2 * ANSWER_MS, closing, () => publish(link, messages));
    this.latest.set(alert.room, alert);
    if (isNewFall(alert)) this.falls.set(alert.room, alert);
  }

  /** The room's source has ended, so its sensor is unavailable from now on. */
  endRoom(room: string): void {
    this.ended.add(room);
    // After a failure, the next connection says it.
    this.link.then((link) => publish(link, this.topics.unwatched(room))).catch(() => undefined);
  }

  async close(): Promise<void> {
    await within(FAREWELL_MS, undefined, async () => {
      const link = await this.link;
      await publish(link, [{ topic: this.topics.status, payload: 'offline' }]);
      this.closing.abort();
      await link.client.endAsync();
    }).catch(() => undefined);
    this.closing.abort();
    await this.running;
    (await this.link.catch(() => undefined))?.lost.abort();
  }

  private async stayConnected(): Promise<void> {
    const { signal } = this.closing;
    for (let complaint: string | undefined; ; this.link = this.open()) {
      try {
        const { lost } = await this.link;
        if (complaint !== undefined) this.observer.onNotice?.(`${this.shown}: connected`);
        complaint = undefined;
        await untilAborted(lost.signal, signal);
        throw lost.signal.reason;
      } catch (error) {
        if (signal.aborted) return;
        if (this.protocolVersion === 5 && WRONG_VERSION.includes(reasonCode(error) ?? 0)) {
          this.protocolVersion = 4;
          continue;
        }
        if (messageOf(error) !== complaint)
          this.observer.onNotice?.(`${this.shown}: ${messageOf(error)}; reconnecting`);
        complaint = messageOf(error);
      }
      await pause(RECONNECT_MS, signal).catch(() => undefined);
      if (signal.aborted) return;
    }
  }

  private async open(): Promise<Link> {
    const { topics } = this;
    const { username, password, protocol, host, pathname, search } = new URL(this.url);
    const client = connect(`${protocol}//${host}${pathname}${search}`, {
      ...(username && { username: decodeURIComponent(username) }),
      ...(password && { password: decodeURIComponent(password) }),
      clientId: topics.clientId,
      protocolVersion: this.protocolVersion,
      keepalive: KEEPALIVE_SECONDS,
      reconnectPeriod: 0,
      will: { topic: topics.status, payload: 'offline', ...RETAINED },
    });
    const link = { client, lost: new AbortController() };
    const { lost } = link;
    // Every room may be publishing at once.
    setMaxListeners(0, lost.signal);
    client.on('error', (error) => lost.abort(worded(error)));
    client.on('close', () => lost.abort(new Error('the connection was cut')));
    client.on('message', (topic, payload) => this.retire(link, topic, payload.toString()));
    lost.signal.addEventListener('abort', () => client.end(true));
    try {
      await within(ANSWER_MS, this.closing.signal, async () => {
        await within(ANSWER_MS, lost.signal, () => new Promise((resolve) => client.once('connect', resolve)));
        // A broker's rules may forbid these two, and alerts must go all the same.
        await within(ANSWER_MS, lost.signal, () => client.subscribeAsync(topics.availabilities).catch(() => undefined));
        await publish(
          link,
          this.rooms.map((room) => topics.discovery(room)),
        ).catch((error) => {
          if (!(error instanceof Refusal)) throw error;
          this.observer.onNotice?.(`${this.shown}: Home Assistant will not discover the rooms: ${error.message}`);
        });
        await publish(link, [...this.known(), { topic: topics.status, payload: 'online' }]);
      });
      return link;
    } catch (error) {
      lost.abort(error);
      throw error;
    }
  }

  private known(): MqttMessage[] {
    const { topics } = this;
    const states = this.rooms.flatMap((room) => {
      const alert = this.ended.has(room) ? undefined : this.latest.get(room);
      return alert ? topics.messagesOf(alert) : topics.unwatched(room);
    });
    return [...[...this.falls.values()].map((fall) => topics.lastFall(fall)), ...states];
  }

  /** A room that is no longer in the settings must not stay available on the strength of its last retained message. */
  private retire(link: Link, topic: string, payload: string): void {
    if (payload !== 'online' || this.rooms.some((room) => this.topics.of(room, 'availability') === topic)) return;
    publish(link, [{ topic, payload: 'offline' }]).catch(() => undefined);
  }
}

/** Resolves when the broker has acknowledged them all. A broker that is silent loses its connection. */
async function publish({ client, lost }: Link, messages: readonly MqttMessage[]): Promise<void> {
  const send = ({ topic, payload }: MqttMessage) =>
    client.publishAsync(topic, payload, RETAINED).catch((error) => {
      throw reasonCode(error) === undefined ? error : new Refusal(`it refuses ${topic}: ${messageOf(error)}`);
    });
  await within(ANSWER_MS, lost.signal, () => Promise.all(messages.map(send))).catch((error) => {
    if (!(error instanceof Refusal)) lost.abort(error);
    throw error;
  });
}

function worded(error: Error): Error {
  return systemCode(error) === 'ECONNREFUSED' ? new Error('nothing listens there') : error;
}

function untilAborted(...signals: AbortSignal[]): Promise<void> {
  return new Promise((resolve) => {
    const end = () => {
      for (const signal of signals) signal.removeEventListener('abort', end);
      resolve();
    };
    for (const signal of signals) signal.addEventListener('abort', end);
    if (signals.some(({ aborted }) => aborted)) end();
  });
}
