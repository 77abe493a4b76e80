import { join } from 'node:path';
import { expect, test } from 'vitest';
import { range } from '../../common/arrays.js';
import { csvOf, openNoted } from '../testing/bodies.js';
import { point, scratchFiles } from '../testing/files.js';
import { labelRuns } from '../windows/frame-labels.js';

const write = scratchFiles();

/** Six seconds at 10 frames a second. */
const recording = (timed) =>
  csvOf([
    [timed ? ['frame', 'time'] : 'frame', range(5).map((joint) => [`x${joint}`, `y${joint}`])],
    ...range(60).map((frame) => [
      timed ? [frame, frame / 10] : frame,
      range(5).map((joint) => point(frame, joint).slice(0, 2)),
    ]),
  ]);
const both = (timed) => write({ 'den.csv': recording(timed), 'loft.csv': recording(timed) });

/** Each recording's events as "label first-last", and what was said. */
async function events(text, { name = 'events.csv', timed = true, ...options } = {}) {
  const dataset = await openNoted(both(timed), {
    labels: write({ [name]: text }, name),
    whole: true,
    graph: 'inferred',
    ...options,
  });
  const runs = (index) => (labelRuns(dataset, index) ?? []).filter(({ label }) => label);
  const found = range(2).map((index) =>
    runs(index)
      .map(({ label, from, to }) => `${label} ${from}-${to - 1}`)
      .join(),
  );
  return { found, notices: dataset.notices };
}
const FALLS = ['fall 20-30', 'fall 10-20'];
const rows = (header, den, loft) => `${header}\nden,fall,${den}\nloft,fall,${loft}\n`;

test.each([
  ['start_ms,end_ms', '2000,3000', '1000,2000'],
  ['Start (ms),Duration (s)', '2000,1', '1000,1'],
  ['startTime,endTime', '2,3', '1,2'],
  ['starttime,endtime', '2,3', '1,2'],
  ['t_start,t_end', '2.0,3.0', '1.0,2.0'],
  ['onset_sec,offset_sec', '2,3', '1,2'],
  ['start,end', '00:00:02.000,00:00:03.000', '0:01,0:02'],
  ['start,end', '0 days 00:00:02,0 days 00:00:03', '1s,2000 ms'],
  ['start,end', '1.95,3.05', '1,2'],
  ['start_frame,num_frames', '20,11', '10,11'],
  ['first_frame,last_frame', '20.0,30.0', '10.0,20.0'],
  ['start_s,end_s,start_frame,end_frame', '2,3,20,30', '1,2,10,20'],
])('times under %s as %s need no note', async (header, den, loft) => {
  expect(await events(rows(`video,label,${header}`, den, loft))).toEqual({ found: FALLS, notices: '' });
});

test.each([
  ['start,end', '2.0,3.0', '1.0,2.0', 'count seconds'],
  ['start,end', '2,3', '1,2', 'count seconds'],
  ['start,end', '20,30', '10,20', 'count frames'],
  ['start,end', '20.0,30.0', '10.0,20.0', 'count frames'],
  ['start,end', '2000,3000', '1000,2000', 'count milliseconds'],
  ['start_time,end_time', '2000,3000', '1000,2000', 'count milliseconds'],
  ['von,bis', '1.95,3.05', '1,2', 'from von to bis'],
  ['start_s,end_s,who', '2,3,a', '1,2,b', 'did not use its columns "who"'],
])('times under %s as %s are checked against the recordings, and that is said', async (header, den, loft, notice) => {
  expect(await events(rows(`video,label,${header}`, den, loft))).toEqual({
    found: FALLS,
    notices: expect.stringContaining(notice),
  });
});

const BORIS_STATES = [
  ['den', '2.000', 'START'],
  ['den', '3.000', 'STOP'],
  ['loft', '1.000', 'START'],
  ['loft', '2.000', 'STOP'],
];
const perFrame = (line) =>
  ['den', 'loft']
    .flatMap((name, at) => range(60).map((frame) => line(name, frame, frame >= 20 - 10 * at && frame <= 30 - 10 * at)))
    .join('\n');

test.each(
  Object.entries({
    "BORIS's aggregated events": [
      'Observation id\tSource\tTime offset (s)\tMedia duration (s)\tFPS (frame/s)\tSubject\tBehavior\tBehavioral category\tBehavior type\tStart (s)\tStop (s)\tDuration (s)\tMedia file name\tImage index start\tImage index stop\tComment start\tComment stop',
      'one\tPlayer #1: C:/v/den.MP4\t0\t6\t10\tNo focal subject\tfall\tharm\tSTATE\t2.000\t3.000\t1.000\tC:/v/den.MP4\tNA\tNA\t\t',
      'two\tPlayer #1: C:/v/Loft.mkv\t0\t6\t10\tNo focal subject\tfall\tharm\tSTATE\t1.000\t2.000\t1.000\tC:\\v\\Loft.mkv\tNA\tNA\t\t',
    ].join('\n'),
    "BORIS 7's events": [
      'Observation id,one,,,\n\nMedia file(s),,,,\nPlayer #1,/v/den.mp4,,,\nTime offset (s),0,,,\nvariable,value,,,\n',
      'Time,Media file path,Total length,FPS,Subject,Behavior,Behavioral category,Comment,Status',
      ...BORIS_STATES.map(([name, time, status]) => `${time},/v/${name}.mp4,6.000,10.0,,fall,,,${status}`),
    ].join('\n'),
    "BORIS 8's events": [
      'Observation id,Time offset (s),FPS,Subject,Behavior,Behavior type,Time,Media file name,Image index',
      ...BORIS_STATES.map(([name, time, status]) => `look,0,10,,fall,${status},${time},${name}.mp4,NA`),
    ].join('\n'),
    "ELAN's lines": ['2', '1']
      .map((at) =>
        [Number(at), Number(at) + 1, 1].map((time) => `00:00:0${time}.000\t${time}.0\t${time}000`).join('\t'),
      )
      .map((times, at) => `default\t\t${times}\tfall\t${['den', 'loft'][at]}.eaf`)
      .join('\n'),
    "ELAN's columns": [
      '"#file:///v/den.mp4 -- offset: 0, duration: 00:00:06.000 / 6.000 / 6000, ms per sample: 100.0"\n',
      '"Begin Time - hh:mm:ss.ms","Begin Time - msec","End Time - hh:mm:ss.ms","End Time - msec","default","File"',
      '00:00:02.000,2000,00:00:03.000,3000,"fall","den.eaf"\n00:00:01.000,1000,00:00:02.000,2000,"fall","loft.eaf"',
    ].join('\n'),
    'decimal commas': 'Video;Label;Start;Ende\nDEN.avi;fall;1,95;3,05\nloft;fall;1;2',
    'a class in the names': 'id,video,fall_start_frame,fall_end_frame\n1,den,20,30\n2,loft,10,20',
    'a row of units': 'video,label,start,end\n,,[ms],[ms]\nden,fall,2000,3000\nloft,fall,1000,2000\nloft,fall,0,0',
    'unknown names': 'Datei;Verhalten;Beginn;Schluss\nden;fall;2,0;3,0\nloft;fall;1,0;2,0',
    'no header': 'den 1.95 3.0 fall\nloft 1.0 2.0 fall',
    'rows of frames with features': perFrame(
      (name, frame, falls) => `${name},${frame},${falls ? 'fall' : ''},0.${frame}7`,
    ),
    'rows of times': `video,time,label\n${perFrame((name, frame, falls) => `${name},${frame / 10},${falls ? 'fall' : ''}`)}`,
    'a column for each class': `video,frame,sit,fall\n${perFrame((name, frame, falls) => `${name},${frame},0,${Number(falls)}`)}`,
  }),
)('reads %s', async (_, text) => {
  expect((await events(text)).found).toEqual(FALLS);
});

test('JSON may hold the events', async () => {
  const json = { den: [{ label: 'fall', start_s: 2, end_s: 3 }], loft: { label: 'fall', start_s: 1, end_s: 2 } };
  expect((await events(json, { name: 'events.json' })).found).toEqual(FALLS);
});

test('a table without recordings is that of the recording with its name, and an instant labels one frame', async () => {
  const { found } = await events('2.0\t3.0\tfall\n4.03\t4.03\tcry\n', { name: 'Loft.txt' });
  expect(found).toEqual(['', 'fall 20-30,cry 41-41']);
});

test('one recording may be spelt in several ways, and a row without a label hides none', async () => {
  const text = "video,label,start_s,end_s\nden,fall,2,3\nDen.mp4,'=sit,4,5\nden,,2.5,2.7\nloft,walk,,\n";
  expect(await events(text)).toEqual({
    found: ['fall 20-30,=sit 40-50', ''],
    notices: expect.stringContaining('no times'),
  });
});

test('the advice for recordings without times works', async () => {
  const open = (...args) => events(rows(...args), { timed: false });
  await expect(open('video,label,start_s,end_s', '2,3', '1,2')).rejects.toThrow('--fps or a column "fps"');
  const told = await events(rows('video,label,start_s,end_s', '2,3', '1,2'), { timed: false, fps: 10 });
  expect(told.found).toEqual(FALLS);
  expect((await open('video,label,start_s,end_s,fps', '2,3,10', '1,2,10')).found).toEqual(FALLS);
});

test('of several tiers, the user chooses', async () => {
  const text = 'File,Begin Time - ss.msec,End Time - ss.msec,body,speech\nden,2,3,fall,\nden,2,4,,help\nloft,1,2,fall,';
  await expect(events(text)).rejects.toThrow('--label-from body');
  expect((await events(text, { labelFrom: 'body' })).found).toEqual(FALLS);
});

test.each([
  [rows('video,label,start', '2.5', '1.5'), 'not when they end'],
  [rows('video,label,time', '2.5', '1.5'), 'not when they end'],
  [rows('video,label,start,end', '2,0,3,0', '1,0,2,0'), 'line 2: expected 4 cells, got 6'],
  [rows('video,label,start_ms,end_ms', '"2,000","3,000"', '900,"2,000"'), 'a number of thousands'],
  [rows('video,label,start,end', '00:00:02:00,00:00:03:00', '1,2'), 'expected a number for the start'],
  [rows('video,label,time,status', '2,START', '1,STOP'), 'line 3: "fall" stops, but has not started'],
  ['video,start,end\nden,1,2', 'no column "label"'],
  ['video,label,start,end\nden,,1,2', 'no row has a label'],
  ['video,label,start,end\n', 'a header but no rows'],
  [rows('video,label,segment', '"[2, 3]"', '1-2'), 'column "segment" is not understood'],
  [rows('video,label,fall_time', '2.5', '1.5'), 'column "fall_time" is not understood'],
  [rows('video,label,start_min,start_sec,end_min,end_sec', '0,2,0,3', '0,1,0,2'), 'columns of times disagree'],
  [rows('video,label,start,end', '10:00:02,10:00:03', '10:00:01,10:00:02'), 'no frame from 36002'],
])('refuses %j', async (text, message) => {
  await expect(events(text)).rejects.toThrow(message);
});

test('a name that fits two recordings is refused', async () => {
  const data = write({ 'a/1.csv': recording(true), 'b/1.csv': recording(false) });
  const open = (name) =>
    openNoted(data, { whole: true, labels: write({ l: `file,label,start,end\n${name},a,1,9` }, 'l') });
  await expect(open('1.mp4')).rejects.toThrow('could mean "a/1", "b/1"');
  expect((await open('D:/v/b/1.mp4')).timeline(1).labels[5]).toBe('a');
});

test('a table that labels whole clips says which columns it leaves out', async () => {
  const { found, notices } = await events(rows('video,label,age,height', '70,160', '80,170'));
  expect([found, notices]).toEqual([
    ['fall 0-59', 'fall 0-59'],
    expect.stringMatching(/each whole clip.*"age", "height"/),
  ]);
  expect((await events(rows('video,label,start,end', '2,3', '1,2'), { whole: false })).notices).toContain(
    '"start", "end"',
  );
});

test('events in a labels.csv among the recordings label no whole recording', async () => {
  const folder = write({ 'den.csv': recording(true), 'labels.csv': 'video,label,start_s,end_s\nden,fall,2,3' });
  const dataset = await openNoted(folder, { whole: true });
  expect([dataset.labels, dataset.notices]).toEqual([['den'], expect.stringContaining('name it with --labels')]);
  expect((await openNoted(folder, { whole: true, labels: join(folder, 'labels.csv') })).timeline(0).labels[25]).toBe(
    'fall',
  );
});

test('an event stays in the timeline where its recording has no frame of it', async () => {
  const labels = write({ l: 'video,label,start_s,end_s\nden,fall,7,8' }, 'l');
  const { timeline, notices } = await openNoted(both(true), { whole: true, labels });
  expect(range(2).map((at) => timeline(at).intervals)).toEqual([
    [{ label: 'fall', start: 7, end: 8, unit: 'seconds' }],
    [],
  ]);
  expect(notices).toContain('rows that label no frame: 1');
});
