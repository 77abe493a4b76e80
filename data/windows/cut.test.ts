import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { scratchFolders } from '../../common/testing/folders.js';
import { holdOutGroups } from '../splits/hold-out.js';
import { selectSplit } from '../splits/split.js';
import { cutWindows, windowsFor } from './cut.js';
import { windowAdvice } from './frame-labels.js';
import { readTimedLabels, withTimedLabels } from './label-table.js';

const scratch = scratchFolders();

/** Each recording is written a letter a frame: its label, "." for none, or "_" for a frame that shows nobody. */
function datasetOf(recordings) {
  const clips = recordings.map(({ script, numbers, ...rest }, at) => ({
    id: `take${at}`,
    frames: script.length,
    ...rest,
  }));
  return {
    source: 'takes',
    fingerprint: 'f',
    classNames: ['own'],
    splits: {},
    clips,
    read(index) {
      const xs = [...recordings[index].script].map((letter, frame) => (letter === '_' ? 0 : frame + 1));
      return { channels: 2, frames: xs.length, joints: 1, persons: 1, values: Float32Array.from([...xs, ...xs]) };
    },
    timeline(index) {
      const { script, numbers, label } = recordings[index];
      return {
        numbers,
        labels: label === undefined ? [...script].map((letter) => letter.replace(/[._]/, '')) : undefined,
      };
    },
  };
}

const labelsOf = ({ clips, classNames }) => clips.map(({ label }) => classNames[label][0]).join('');

function cut(recordings, options = {}) {
  const notices = [];
  const windows = cutWindows(
    datasetOf(recordings),
    { frames: 4, ...options },
    { onNotice: (one) => notices.push(one) },
  );
  return Object.assign(windows, { notices });
}

test('a window has the label of its middle frame, and frames without one are background', () => {
  const windows = cut([{ script: '....ff...' }, { script: '.....', label: 0 }]);
  expect([windows.classNames, labelsOf(windows)]).toEqual([['background', 'f', 'own'], 'bbffbboo']);
  expect([...windows.read(2).values]).toEqual([3, 4, 5, 6, 3, 4, 5, 6]);
  const lengths = [{ className: 'f', frames: 2 }];
  expect(windows.windowing()).toEqual({ frames: 4, hop: 2, background: 'background', lengths });
  expect(
    windowsFor(datasetOf([{ script: '....ff...' }, { script: '.....', label: 0 }]), windows.windowing()).fingerprint,
  ).toBe(windows.fingerprint);
  expect(cut([{ script: '...ff....' }, { script: '.....', label: 0 }]).fingerprint).not.toBe(windows.fingerprint);
});

test('no window reaches across a gap or shows mostly nobody, and a short recording is one window', () => {
  const numbers = [0, 2, 4, 8, 10, 200, 202, 204, 206];
  const { clips } = cut([{ script: 'aaaaabbbb', numbers }, { script: 'aa____' }, { script: 'ccc' }]);
  expect(clips.map(({ id, frames }) => `${id} ${frames}`)).toEqual([
    'take0@0 4',
    'take0@1 4',
    'take0@5 4',
    'take1@0 4',
    'take2@0 3',
  ]);
});

test('"0" is background only as the commonest label, that is said, and a user has the last word', () => {
  const mostly = cut([{ script: '00001100' }]);
  expect([mostly.windowing().background, mostly.notices[0]]).toEqual([
    '0',
    expect.stringContaining('"0" is taken to mean'),
  ]);
  expect(cut([{ script: '00111111' }]).windowing().background).toBe(null);
  expect(cut([{ script: '00001100' }], { background: '' }).windowing().background).toBe(null);
  expect(cut([{ script: 'wwffww..' }], { background: 'W' }).classNames).toEqual(['w', 'f']);
  expect(() => cut([{ script: 'wwffww' }], { background: 'x' })).toThrow('no frame has the background\'s label "x"');
  expect(() => cut([{ script: '......' }])).toThrow('no frame has a label; give --labels');
});

test.each(['cross-subject', 'hold-out'])('under %s, no recording lies on two sides', (name) => {
  const windows = cut(range(12).map((at) => ({ script: '...aaa...bbb...', subject: `${at >> 1}` })));
  const split = selectSplit(windows, name);
  const { train, validation } = holdOutGroups(windows, split.train, 0.1, 0);
  const sides = [train, validation, split.test].map((side) => [
    ...new Set(side.map((at) => windows.clips[at].recording)),
  ]);
  expect(sides.map(({ length }) => length > 0)).toEqual([true, true, true]);
  expect(sides.flat().sort()).toEqual(
    range(12)
      .map((at) => `take${at}`)
      .sort(),
  );
  expect(selectSplit(windows.recordings, name).test.map((at) => `take${at}`)).toEqual(sides[2]);
});

test('usual lengths come from the training recordings, and the class that others interrupt has none', () => {
  const windows = cut([
    { script: 'wwwffwwwwfffwfffw', subject: '1' },
    { script: 'wwwwwwwwwwwwwffffffffwffffffffwffffffffwffffffffw', subject: '2' },
  ]);
  expect(windows.windowing().lengths).toEqual([
    { className: 'f', frames: 3 },
    { className: 'w', frames: 0 },
  ]);
});

test('one recording for each class all trains, and the user is told how to get a test', () => {
  const windows = cut([{ script: 'aaaaaaaa' }, { script: 'bbbbbbbb' }]);
  expect([selectSplit(windows).test, windows.notices]).toEqual([[], [expect.stringContaining('a second time')]]);
  const twice = cut(['a', 'b', 'a', 'b'].map((letter) => ({ script: letter.repeat(8) })));
  expect([new Set(selectSplit(twice).test.map((at) => twice.clips[at].label)).size, twice.notices]).toEqual([2, []]);
});

async function labelled(text, recordings = [{ script: '......', numbers: [10, 12, 14, 16, 18, 20] }], whole = true) {
  const path = join(scratch(), 'labels.csv');
  writeFileSync(path, text);
  const notices = [];
  const table = await readTimedLabels(path, { whole });
  const dataset = table && withTimedLabels(datasetOf(recordings), table, { onNotice: (one) => notices.push(one) });
  const scripts = dataset?.clips.map((_, at) =>
    dataset
      .timeline(at)
      .labels.map((label) => label || '.')
      .join(''),
  );
  return { dataset, scripts, notices };
}

test.each([
  'recording,label,start,end\ntake0,a,12,17\ntake0,b,16,18\n',
  'take0,b,16,18\ntake0,a,11,14',
  '\ufeffStart frame;End frame;Action;Video\r\n12;14;a;clips/TAKE0.mp4\r\n16;18;b;clips/TAKE0.mp4\r\n',
  'video\tframe\tlabel\ntake0\t10\t\ntake0\t12\ta\ntake0\t14\ta\ntake0\t16\tb\ntake0\t18\tb\n',
  'frame label\n12 a\n14 a\n16 b\n18 b\n',
])('intervals and frames are in the numbers of the recording, with the end included: %j', async (text) => {
  const { dataset, scripts, notices } = await labelled(text);
  expect([scripts, notices]).toEqual([['.aabb.'], []]);
  expect(windowAdvice(dataset)).toContain('train with --window');
});

test('a table with a row for each clip stays one, unless whole recordings are wanted', async () => {
  expect((await labelled('clip,label\ntake0,a\n')).dataset).toBe(undefined);
  expect((await labelled('video,label,start,end\ntake0,a,0,12\n', undefined, false)).dataset).toBe(undefined);
});

test('a row may name a tracked person, and what matches nothing is said', async () => {
  const people = ['1', '2'].map((track) => ({ script: '...', id: `room#${track}`, recording: 'room', track }));
  const text = 'recording,person,label,start,end\nroom,2,a,0,1\nroom,,b,2,2\nroom,,b,50,60\nhall,,a,0,1\n';
  const { scripts, notices } = await labelled(text, [...people, { script: '..' }]);
  expect(scripts).toEqual(['..b', 'aab', '..']);
  expect(notices.join()).toMatch(
    /no row for "take2".*not in the data: "hall".*line 4: its recording has no frame from 50/,
  );
});

test.each([
  ['recording,label,start,end\ntake0,a,x,3', 'line 2: expected a number for the start, got "x"'],
  ['recording,label,start,end\ntake0,a,5,3', 'line 2: ends at 3, before its start at 5'],
  ['recording,label,start,end\ntake0,a,50,60', 'line 2: its recording has no frame from 50 to 60'],
  ['recording,label,start,end\nx,a,1,3\ny,a,1,3', 'names none of the recordings, such as "take0"'],
  ['recording,label,start_time,end_time\ntake0,a,1,3', 'counts in seconds, but take0 has no times'],
])('a bad table of labels is refused: %j', async (text, message) => {
  await expect(labelled(text)).rejects.toThrow(message);
});
