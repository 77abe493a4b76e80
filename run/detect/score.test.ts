import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { matchEvents, scoreDetection } from './score.js';
import { truthOf } from './truth.js';

const classNames = ['background', 'fall', 'wave'];
const window = { frames: 4, hop: 2, background: 'background' };
const bar = (className, start, end) => ({ className, start, end });

function truthFor(labels, fps?) {
  const dataset = { source: 'room', clips: [{ frames: labels.length }], timeline: () => ({ labels }) };
  return truthOf(dataset, [0], classNames, window, fps);
}

const labels = range(100).map((frame) =>
  frame >= 10 && frame < 20 ? 'Fall' : frame >= 50 && frame < 70 ? 'wave' : 'none',
);

test('scores by events and by frames are those that one works out by hand', () => {
  // The fall overlaps by 4 of 10, the wave by 18 of 22, and the second fall is a false alarm.
  const events = [bar('fall', 16, 19), bar('wave', 52, 71), bar('fall', 90, 94)];
  const answers = [bar('fall', 14, 17), bar('background', 48, 51), bar('wave', 50, 53)];
  const scores = scoreDetection(truthFor(labels, 10), [{ events, answers }], classNames, 'background');
  expect(scores.events).toMatchObject({
    truth: 2,
    detected: 3,
    overlaps: [
      { overlap: 0.3, precision: 2 / 3, recall: 1, f1: 0.8 },
      { overlap: 0.5, precision: 1 / 3, recall: 0.5, f1: 0.4 },
    ],
    falseAlarms: 1,
    falseAlarmsPerHour: expect.closeTo(360),
    delay: { meanFrames: 5, meanSeconds: expect.closeTo(0.5), worstSeconds: expect.closeTo(0.7) },
  });
  expect(scores.events.assumedFps).toBe(undefined);
  expect(scores.frames).toMatchObject({ count: 100, accuracy: 0.85, majorityAccuracy: 0.7 });
  expect(scores.frames.perClass[1]).toEqual({ className: 'fall', clips: 10, recall: 0.4, precision: 4 / 9 });
});

test('a detector that finds nothing scores nothing, and a rate that was not given is marked', () => {
  const { events } = scoreDetection(truthFor(labels), [{ events: [], answers: [] }], classNames, 'background');
  expect(events).toMatchObject({ delay: null, assumedFps: 30, overlaps: [{ precision: null, recall: 0, f1: 0 }, {}] });
});

test('an event is matched once, by the best overlap of its own class', () => {
  const detected = [bar('wave', 0, 3), bar('wave', 4, 9), bar('fall', 20, 29)];
  expect(matchEvents([bar('wave', 0, 9), bar('wave', 20, 29)], detected, 0.3)).toEqual([
    [bar('wave', 0, 9), detected[1]],
  ]);
});

test('a label that the model lacks is refused', () => {
  expect(() => truthFor(['run', ''])).toThrow('room: has frames labelled "run"; the model\'s classes are');
});
