import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { scratchFolders } from '../../../common/testing/folders.js';
import { alertOf, startWebhook } from '../testing/receivers.js';
import { Refusal } from './alert.js';
import { Outbox } from './outbox.js';
import { openWebhook } from './webhook.js';

const scratch = scratchFolders();
const [NOW, NEVER] = [AbortSignal.abort(), new AbortController().signal];

afterEach(() => vi.useRealTimers());

/** An outbox whose receiver takes the alerts for which `receiver.fault` gives no error. */
async function open(folder = scratch(), options = {}) {
  const receiver = { taken: [], fault: (_alert) => undefined, ...options };
  const deliver = async (alert) => {
    const error = receiver.fault(alert);
    if (error) throw error;
    receiver.taken.push(alert);
  };
  const notices = [];
  const destination = { shown: 'there', deliver, close: async () => undefined };
  const outbox = await Outbox.open(folder, destination, { onNotice: (text) => notices.push(text), ...options });
  return { outbox, receiver, notices };
}

const down = () => new Error('down');

test('alerts wait through an outage of an hour, arrive in order, and leave no file', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const folder = scratch();
  const { outbox, receiver, notices } = await open(folder, { fault: down });
  const alerts = ['ok', 'fall', 'blind', 'ok'].map((state) => alertOf(state));
  for (const alert of alerts) outbox.add(alert);
  await vi.advanceTimersByTimeAsync(3600_000);
  receiver.fault = () => undefined;
  await vi.advanceTimersByTimeAsync(5000);
  expect(receiver.taken).toEqual(alerts);
  expect(notices).toEqual(['there: down; alerts wait, and are tried again', 'there: takes alerts again']);
  await outbox.close(NOW);
  expect(readdirSync(folder)).toEqual([]);
});

test('alerts outlive a restart whole, go before new ones, and a damaged one is said', async () => {
  const folder = scratch();
  const first = await open(folder, { fault: down });
  const event = { score: 0.9, className: 'fall', start: 3 };
  const alerts = [alertOf('ok'), alertOf('fall', 'hall', { event, later: 1 }), alertOf('ok')];
  for (const alert of [alertOf('blind'), ...alerts.slice(0, 2)]) first.outbox.add(alert);
  expect(readdirSync(folder), 'before any wait, as after a kill').toHaveLength(3);
  await first.outbox.close(NOW);
  writeFileSync(join(folder, readdirSync(folder).sort()[0]), '{"formatVersion": 1, "al');

  const { outbox, receiver, notices } = await open(folder);
  outbox.add(alerts[2]);
  await outbox.close(NEVER);
  expect(receiver.taken).toEqual(alerts);
  expect(notices).toEqual([expect.stringMatching(/cannot be sent.*0\.json/), expect.stringMatching(/go first: 2/)]);
});

test('a fall goes past an alert that is refused for good, which is still tried', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const { outbox, receiver } = await open(scratch(), { fault: ({ state }) => state === 'blind' && new Refusal('no') });
  const [blind, ok, fall] = ['blind', 'ok', 'fall'].map((state) => alertOf(state));
  for (const alert of [blind, ok, fall]) outbox.add(alert);
  await vi.advanceTimersByTimeAsync(20_000);
  expect(receiver.taken).toEqual([]);
  await vi.advanceTimersByTimeAsync(20_000);
  expect(receiver.taken).toEqual([fall]);
  receiver.fault = () => undefined;
  await vi.advanceTimersByTimeAsync(5000);
  expect(receiver.taken).toEqual([fall, blind, ok]);
  await outbox.close(NOW);
});

test('a full outbox gives up other alerts before falls, and says so', async () => {
  const { outbox, receiver, notices } = await open(scratch(), { fault: down, maxWaiting: 3 });
  const alerts = ['fall', 'ok', 'fall', 'blind', 'ok'].map((state) => alertOf(state));
  for (const alert of alerts) outbox.add(alert);
  receiver.fault = () => undefined;
  await outbox.close(NEVER);
  expect(receiver.taken).toEqual([alerts[0], alerts[2], alerts[4]]);
  expect([outbox.counts.dropped, notices[0]]).toEqual([2, expect.stringMatching(/3 alerts wait, so the oldest/)]);
});

test('an alert that cannot be stored is delivered all the same', async () => {
  const folder = scratch();
  const { outbox, receiver, notices } = await open(folder);
  mkdirSync(join(folder, '000000000000.json'));
  outbox.add(alertOf('fall'));
  await outbox.close(NEVER);
  expect([receiver.taken.length, notices[0]]).toEqual([1, expect.stringMatching(/would not outlive a restart/)]);
});

test("a webhook gets the same JSON and id until it takes them, and its URL's secrets are not said", async () => {
  const hook = await startWebhook();
  const statuses = [503, 302];
  hook.statusFor = () => statuses.shift() ?? 200;
  const notices = [];
  const webhook = await openWebhook(`${hook.url.replace('//', '//nurse:p%40ss@')}/secret-path?key=secret`);
  const outbox = await Outbox.open(scratch(), webhook, { onNotice: (text) => notices.push(text) });
  const alert = alertOf('fall', 'Zoë’s room');
  outbox.add(alert);
  await outbox.close(NEVER);
  const headers = { 'content-type': 'application/json', authorization: `Basic ${btoa('nurse:p@ss')}` };
  const request = { url: '/secret-path?key=secret', alert, headers: { ...headers, 'idempotency-key': alert.id } };
  expect(hook.requests).toMatchObject([request, request, request]);
  expect(notices[1]).toContain(`the webhook at ${hook.url}: answers with status 302, a redirect`);
  expect(notices.join()).not.toMatch(/secret|nurse|p%40ss/);
});
