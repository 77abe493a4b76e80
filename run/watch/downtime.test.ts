import { afterEach, expect, test, vi } from 'vitest';
import { Downtime } from './downtime.js';

afterEach(() => vi.useRealTimers());

const at = (seconds) => new Date(1000 * seconds).toISOString();
const all = (state) => () => ({ state, fallen: false });

test('the stretch runs from the last examined moment, through runs that failed, to the first answer', () => {
  vi.useFakeTimers({ now: 0 });
  const first = new Downtime(['hall', 'film'], []);
  expect(first.atStart()).toEqual([]);
  vi.setSystemTime(65_000);
  first.advance(all('ok'));
  vi.setSystemTime(200_000);
  const marks = first.advance((room) => (room === 'film' ? 'ended' : all('blind')()));

  const failing = new Downtime(['hall', 'film'], marks);
  expect(failing.atStart()).toMatchObject([{ room: 'hall', state: 'blind', cause: 'watch was not running' }]);
  const third = new Downtime(['hall'], failing.advance(all(undefined)));
  expect(third.atStart()).toEqual([]);
  const [blind, ok] = ['blind', 'ok'].map((state) => ({ room: 'hall', state, time: at(300), fallen: false }));
  expect(third.around(blind)).toEqual([blind]);
  expect(third.around(ok)).toMatchObject([{ state: 'blind', unexamined: { from: at(60), to: at(300) } }, ok]);
  expect(third.around(ok)).toEqual([ok]);
  expect(new Downtime(['hall'], third.advance(all('ok'))).atStart()).toHaveLength(1);
});
