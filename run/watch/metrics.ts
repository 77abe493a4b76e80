/** A site's figures for Prometheus, by room. They say who has fallen, so they are served on loopback unless asked otherwise. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client';
import { InputError, messageOf, systemCode } from '../../common/errors.js';
import type { RoomStatus } from '../client/rooms.js';
import { ROOM_STATES } from './alerts/alert.js';
import type { Outbox } from './alerts/outbox.js';

export interface Measured {
  /** By name. The state is undefined before a room's first, and after its source has ended. */
  rooms(): Map<string, Omit<RoomStatus, 'state'> & { state: string | undefined; frames: number }>;
  outboxes: ReadonlyMap<string, Outbox>;
  bytes: { sent: number; received: number };
}

type Sample = [labels: Record<string, string>, value: number];

function registryOf({ rooms, outboxes, bytes }: Measured): Registry {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  const add = (suffix: string, help: string, labelNames: string[], read: () => Sample[]) => {
    const options = { name: `cryptogcn_${suffix}`, help, labelNames, registers: [registry], collect };
    const metric = suffix.endsWith('_total') ? new Counter(options) : new Gauge(options);
    function collect(): void {
      metric.reset();
      for (const [labels, value] of read()) metric.inc(labels, value);
    }
  };
  add('room_state', 'Whether the room is in this state', ['room', 'state'], () =>
    [...rooms()].flatMap(([room, status]) =>
      ROOM_STATES.map((state): Sample => [{ room, state }, Number(status.state === state)]),
    ),
  );
  for (const [suffix, help, field] of [
    ['room_falls_total', 'Falls', 'falls'],
    ['room_frames_total', 'Frames from the source', 'frames'],
    ['room_windows_total', 'Windows that were examined', 'windows'],
    ['room_skipped_windows_total', 'Windows that were given up', 'skipped'],
    ['room_waiting_windows', 'Windows that wait for an answer', 'waiting'],
    ['room_delay_seconds', "From the latest window's last frame to its answer", 'delaySeconds'],
  ] as const) {
    add(suffix, help, ['room'], () => [...rooms()].map(([room, status]) => [{ room }, status[field] ?? 0]));
  }
  const byDestination = (suffix: string, help: string, read: (outbox: Outbox) => number) =>
    add(suffix, help, ['destination'], () => [...outboxes].map(([destination, box]) => [{ destination }, read(box)]));
  byDestination('alerts_waiting', 'Alerts that are not acknowledged yet', ({ waiting }) => waiting);
  byDestination('alerts_delivered_total', 'Alerts that were acknowledged', ({ counts }) => counts.delivered);
  byDestination('alert_failures_total', 'Attempts to deliver that failed', ({ counts }) => counts.failedAttempts);
  byDestination('alerts_dropped_total', 'Alerts that a full outbox gave up', ({ counts }) => counts.dropped);
  add('link_bytes_total', 'Bytes of answered requests, and of their responses', ['direction'], () =>
    Object.entries(bytes).map(([direction, count]) => [{ direction }, count]),
  );
  return registry;
}

export async function serveMetrics(
  { host, port }: { host: string; port: number },
  measured: Measured,
): Promise<{ url: string; close(): void }> {
  const registry = registryOf(measured);
  const server = createServer(async ({ method, url = '' }, response) => {
    if (method !== 'GET' || url.split('?')[0] !== '/metrics') return response.writeHead(404).end('see /metrics\n');
    return response.writeHead(200, { 'content-type': registry.contentType }).end(await registry.metrics());
  });
  await once(server.listen(port, host), 'listening').catch((cause) => {
    const why = systemCode(cause) === 'EADDRINUSE' ? 'the port is in use' : messageOf(cause);
    throw new InputError(`--metrics: cannot listen on ${host}:${port}: ${why}`, { cause });
  });
  const bound = server.address();
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${typeof bound === 'object' ? bound?.port : port}/metrics`,
    close: () => server.close().closeAllConnections(),
  };
}
