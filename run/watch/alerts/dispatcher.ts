/** Hands each alert to every destination of a site. Each has its own outbox, so one that is down holds up no other. */
import { join } from 'node:path';
import type { Observer } from '../../../common/progress.js';
import type { Settings } from '../settings.js';
import type { Alert, Destination } from './alert.js';
import type { MqttDestination } from './mqtt.js';
import { Outbox } from './outbox.js';
import { openWebhook } from './webhook.js';

export class Dispatcher {
  /** By their folders' names. An alert that waits goes to whatever URL its destination has after a restart. */
  readonly outboxes = new Map<'webhook' | 'mqtt', Outbox>();
  private broker: MqttDestination | undefined;

  async open(folder: string, { webhook, mqtt, site, rooms }: Settings, observer: Observer): Promise<void> {
    const add = async (name: 'webhook' | 'mqtt', destination: Destination) => {
      const outbox = await Outbox.open(join(folder, name), destination, observer).catch(async (error) => {
        await destination.close();
        throw error;
      });
      this.outboxes.set(name, outbox);
    };
    if (webhook !== undefined) await add('webhook', await openWebhook(webhook));
    if (mqtt !== undefined) {
      this.broker = new (await import('./mqtt.js')).MqttDestination(mqtt, site, [...rooms.keys()], observer);
      await add('mqtt', this.broker);
    }
  }

  send(alert: Alert): void {
    for (const outbox of this.outboxes.values()) outbox.add(alert);
  }

  endRoom(room: string): void {
    this.broker?.endRoom(room);
  }

  /** Goes on trying until `giveUp`. Returns the destinations for which alerts are left on disk. */
  async close(giveUp: AbortSignal): Promise<{ destination: string; alerts: number }[]> {
    const outboxes = [...this.outboxes.values()];
    await Promise.all(outboxes.map((outbox) => outbox.close(giveUp)));
    return outboxes.flatMap(({ destination, waiting }) =>
      waiting > 0 ? [{ destination: destination.shown, alerts: waiting }] : [],
    );
  }
}
