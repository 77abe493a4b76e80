/**
 * What a site publishes over MQTT, by Home Assistant's discovery. Every message is retained.
 *
 *   homeassistant/binary_sensor/cryptogcn_<site>/<room>/config   describes a room's sensor
 *   cryptogcn/<site>/status                online, or offline, which is also the last will
 *   cryptogcn/<site>/<room>/state          ON for a fall, OFF, or None, which is Home Assistant's "unknown"
 *   cryptogcn/<site>/<room>/availability   online, or offline while the room is blind
 *   cryptogcn/<site>/<room>/alert          the latest alert, which gives the sensor its attributes
 *   cryptogcn/<site>/<room>/last-fall      the latest fall, for a subscriber that was away when it came and went
 *
 * A sensor is available only while both its site and its room are, so neither a blind room nor a dead site looks safe.
 * A room that goes blind before its fall has cleared stays ON.
 */
import { packageVersion } from '../../../common/package.js';
import { idOf, shortId } from '../../../protocol/files/ids.js';
import { type Alert, isNewFall } from './alert.js';

const LONGEST_SLUG = 48;

export interface MqttMessage {
  topic: string;
  payload: string;
}

/** A name as one level of a topic, or as a file's name. One that had to change gets a hash, so that no two become one. */
export function slugOf(name: string): string {
  const plain = name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\w-]+/g, '_')
    .slice(0, LONGEST_SLUG);
  return plain === name ? name : `${plain}-${shortId(idOf(name))}`;
}

export class SiteTopics {
  readonly clientId: string;
  readonly status: string;
  /** Matches every room's availability. */
  readonly availabilities: string;
  private readonly root: string;

  constructor(private readonly site: string) {
    this.clientId = `cryptogcn_${slugOf(site)}`;
    this.root = `cryptogcn/${slugOf(site)}`;
    this.status = `${this.root}/status`;
    this.availabilities = `${this.root}/+/availability`;
  }

  of(room: string, leaf: 'state' | 'availability' | 'alert' | 'last-fall'): string {
    return `${this.root}/${slugOf(room)}/${leaf}`;
  }

  discovery(room: string): MqttMessage {
    const id = `${this.clientId}_${slugOf(room)}`;
    const sensor = {
      name: 'Fall',
      unique_id: id,
      device_class: 'safety',
      state_topic: this.of(room, 'state'),
      payload_on: 'ON',
      payload_off: 'OFF',
      json_attributes_topic: this.of(room, 'alert'),
      availability: [{ topic: this.status }, { topic: this.of(room, 'availability') }],
      availability_mode: 'all',
      qos: 1,
      device: { identifiers: [id], name: room, model: `cryptogcn watch at ${this.site}` },
      origin: { name: 'cryptogcn', sw_version: packageVersion },
    };
    const topic = `homeassistant/binary_sensor/${this.clientId}/${slugOf(room)}/config`;
    return { topic, payload: JSON.stringify(sensor) };
  }

  /** For a room of which nothing is known. */
  unwatched(room: string): MqttMessage[] {
    return [
      { topic: this.of(room, 'availability'), payload: 'offline' },
      { topic: this.of(room, 'state'), payload: 'None' },
    ];
  }

  /** In an order in which the sensor never shows a state that is not the room's. */
  messagesOf(alert: Alert): MqttMessage[] {
    const { room, state, fallen } = alert;
    const attributes = { topic: this.of(room, 'alert'), payload: JSON.stringify(alert) };
    if (state === 'blind' && !fallen) return [...this.unwatched(room), attributes];
    return [
      attributes,
      { topic: this.of(room, 'state'), payload: state === 'fall' || fallen ? 'ON' : 'OFF' },
      { topic: this.of(room, 'availability'), payload: 'online' },
      ...(isNewFall(alert) ? [this.lastFall(alert)] : []),
    ];
  }

  lastFall(alert: Alert): MqttMessage {
    return { topic: this.of(alert.room, 'last-fall'), payload: JSON.stringify(alert) };
  }
}
