import { describe, expect, test } from 'vitest';
import { range } from '../../../common/arrays.js';
import { JOINT_NAMES } from '../../graphs/joint-names.js';
import { openDataset } from '../../open.js';
import { handCsv, jointOf, point, SAVED_FORMS, scratchFiles } from '../../testing/files.js';

const write = scratchFiles();
const open = (content, options?) => openDataset(write({ 'wave_01.csv': content }, 'wave_01.csv'), options);

const FRAMES = range(3);
const JOINTS = range(33);
const NAMES = JOINT_NAMES['mediapipe-pose'];
const EXPECTED = {
  channels: 3,
  frames: 3,
  joints: 33,
  persons: 1,
  values: Float32Array.from(
    range(3).flatMap((axis) => FRAMES.flatMap((frame) => JOINTS.map((joint) => point(frame, joint)[axis]))),
  ),
};

const table = (...rows) => rows.map((row) => row.flat(2).join(',')).join('\n');
const cells = (frame, joints = JOINTS) => joints.map((joint) => [...point(frame, joint), 0.75]);
const header = (name, joints = JOINTS) =>
  joints.map((joint) => ['x', 'y', 'z', 'visibility'].map((axis) => name(axis, joint)));
const wide = (name, joints = JOINTS) => table(header(name, joints), ...FRAMES.map((frame) => cells(frame, joints)));
const long = (lead) => FRAMES.flatMap((frame) => JOINTS.map((joint) => [lead(frame, joint), cells(frame)[joint]]));
const XYZV = ['x', 'y', 'z', 'visibility'];

const LAYOUTS = {
  named: table(['frame', header((axis, joint) => `${axis}${joint}`)], ...FRAMES.map((frame) => [frame, cells(frame)])),
  pandas: table(['', range(132)], ...FRAMES.map((frame) => [frame, cells(frame)])),
  bare: table(...FRAMES.map((frame) => cells(frame))),
  long: table(['frame', 'landmark', XYZV], ...long((frame, joint) => [frame, joint])),
  'bare long': table(...long((frame, joint) => [frame, joint])),
};

const OTHER_LAYOUTS = {
  'pandas without an index': table(range(132), ...FRAMES.map((frame) => cells(frame))),
  'pandas after a spreadsheet': LAYOUTS.pandas.replace(/,(\d+)(?=[,\n])/g, ',$1.0'),
  'an index and no header': table(...FRAMES.map((frame) => [frame + 1, cells(frame)])),
  'an index, a time and no visibility': table(
    ...FRAMES.map((frame) => [frame, frame / 30, JOINTS.map((joint) => point(frame, joint))]),
  ),
  'names of no meaning': table(
    range(132).map((column) => `f${column}`),
    ...FRAMES.map((frame) => cells(frame)),
  ),
  'names in alphabetical order': wide(
    (axis, joint) => `${NAMES[joint]}_${axis}`,
    JOINTS.toSorted((left, right) => NAMES[left].localeCompare(NAMES[right])),
  ),
  'numbers in alphabetical order': wide((axis, joint) => `landmark_${joint}_${axis}`, JOINTS.toSorted()),
  'camel case': wide((axis, joint) => NAMES[joint] + axis[0].toUpperCase() + axis.slice(1)),
  'camel case in capitals': wide((axis, joint) => (NAMES[joint] + axis).toUpperCase()),
  'world coordinates too': table(
    [header((axis, joint) => axis + joint), header((axis, joint) => `world_${axis}${joint}`)],
    ...FRAMES.map((frame) => [cells(frame), cells(9)]),
  ),
  'repeated names': wide((axis) => axis),
  'two header rows': `${table(header((_, joint) => NAMES[joint]))}\n${wide((axis) => axis)}`,
  'an axis at a time': table(
    [...'xyz'].map((axis) => JOINTS.map((joint) => axis + joint)),
    ...FRAMES.map((frame) => range(3).map((axis) => JOINTS.map((joint) => point(frame, joint)[axis]))),
  ),
  'a coarse time and an image a row': table(
    ['timestamp', 'file', header((axis, joint) => axis + joint)],
    ...FRAMES.map((frame) => ['12:00:01', `${frame}.jpg`, cells(frame)]),
  ),
  'a row of units': LAYOUTS.long.replace('\n', '\n,,(m),(m),(m),\n'),
  'a row of dashes': LAYOUTS.long.replace('\n', '\n-,-,-,-,-,-\n'),
  'named joints in any order': table(
    ['Frame No', 'Joint', XYZV],
    ...long((frame, joint) => [frame, `PoseLandmark.${NAMES[joint]}`]).reverse(),
  ),
  'joints from 1 and no frames': table(['id', XYZV], ...long((_, joint) => joint + 1)),
  'frames and no joints': table(['time', XYZV], ...long((frame) => frame / 30)),
  'a visibility that is always 0': LAYOUTS.named.replaceAll(',0.75', ',0'),
  'numpy.savetxt': `# ${wide((axis, joint) => axis + joint).replaceAll(',', ' ')}`,
};

const eachLine = (change) => (text) => text.split('\n').map(change).join('\n');
const TYPED_FORMS = {
  tabs: (text) => text.replaceAll(',', '\t'),
  'semicolons and decimal commas': (text) => text.replaceAll(',', ';').replaceAll('.', ','),
  'quoted decimal commas': eachLine((line) =>
    line
      .split(',')
      .map((cell) => `"${cell.replace('.', ',')}"`)
      .join(','),
  ),
  'a sep line': (text) => `sep=;\n${text.replaceAll(',', ';')}`,
  'a title': (text) => `Recorded by camera 2, 2024\n\n${text}`,
  'rows of empty cells': (text) => text.replaceAll('\n', '\n,,,\n'),
  'trailing commas': eachLine((line) => `${line},`),
  'spaces around cells': (text) => text.replaceAll(',', ' , '),
  capitals: (text) => text.toUpperCase(),
  'true minus signs': (text) => text.replaceAll('-', '−'),
  'a Markdown fence': (text) => `\`\`\`csv\n${text}\n\`\`\``,
};

describe.each(Object.entries(LAYOUTS))('a %s table', (_, text) => {
  test.each(Object.entries({ nothing: (same) => same, ...SAVED_FORMS, ...TYPED_FORMS }))('with %s', async (_, save) => {
    const dataset = await open(save(text));
    expect([dataset.classNames, dataset.clips.length, dataset.read(0)]).toEqual([['wave'], 1, EXPECTED]);
  });
});

test.each(Object.entries(OTHER_LAYOUTS))('reads %s', async (_, text) => {
  const dataset = await open(text);
  expect([dataset.clips.length, dataset.read(0)]).toMatchObject([1, EXPECTED]);
});

test.each(['', 'NaN', 'n/a', '-inf'])('a coordinate of %j makes its joint missing', async (mark) => {
  const dataset = await open(LAYOUTS.named.replace('1.5,4.25', `${mark},4.25`));
  expect([jointOf(dataset.read(0), 1, 4), dataset.missing]).toEqual([[0, 0, 0], { joints: 1, frames: 0 }]);
});

test('zero visibility and an absent row are missing joints, and a bare frame number shows nobody', async () => {
  expect((await open(LAYOUTS.named.replace('-0.125,0.75', '-0.125,0'))).missing.joints).toBe(1);
  expect((await open(LAYOUTS.long.replace(/\n1,4,.*/, ''))).missing.joints).toBe(1);
  expect(await open(`${LAYOUTS.long}\n3,-1,,,,`)).toMatchObject({ joints: 33, missing: { frames: 1 } });
  expect(await open(`${LAYOUTS.named}\n3`)).toMatchObject({ clips: [{ frames: 4 }], missing: { frames: 1 } });
});

test('labels, clip names and restarting frames divide a file', async () => {
  const names = header((axis, joint) => axis + joint);
  const clipsOf = async (lead, rows, options?) => {
    const dataset = await open(table(...(lead ? [[lead, names]] : []), ...rows.map((row) => [row, cells(0)])), options);
    return dataset.clips.map(({ label, frames }) => `${dataset.classNames[label]} ${frames}`);
  };
  expect(await clipsOf(['class'], ['a', 'A', 'b', 'a'])).toEqual(['a 2', 'b 1', 'a 1']);
  expect(await clipsOf(undefined, ['a', 'a', 'b'])).toEqual(['a 2', 'b 1']);
  expect(await clipsOf(undefined, [7, 7, 7, 2])).toEqual(['7 3', '2 1']);
  expect(
    await clipsOf(
      ['video', 'label'],
      [
        [1, 'a'],
        [2, 'a'],
        [1, 'a'],
        [1, 'b'],
      ],
    ),
  ).toEqual(['a 2', 'a 1', 'b 1']);
  expect(await clipsOf(['frame'], [0, 1, 0])).toEqual(['wave 2', 'wave 1']);
  expect(await clipsOf(['Klasse'], ['a', 'b'], { labelFrom: 'klasse' })).toEqual(['a 1', 'b 1']);
});

test('a column of persons gives several in a frame', async () => {
  const rows = [0, 1].flatMap((person) => JOINTS.map((joint) => [0, person, joint, point(person, joint)]));
  const clip = (await open(table(['frame', 'person_id', 'joint', ...'xyz'], ...rows))).read(0);
  expect([clip.frames, jointOf(clip, 0, 5, 1)]).toEqual([1, point(1, 5)]);
});

test('an unknown skeleton is read by its joint count or its columns', async () => {
  const text = table(...FRAMES.map((frame) => range(4).map((joint) => point(frame, joint))));
  for (const options of [{ joints: 4 }, { columns: 'x,y,z' }])
    expect(jointOf((await open(text, options)).read(0), 2, 3)).toEqual(point(2, 3));
});

test.each([
  [handCsv(2).replace('\n1.5', '\n#DIV/0!'), 'line 3, column "x0": expected a number, got "#DIV/0!"'],
  [LAYOUTS.bare.replace(/-([\d.]+)/g, '($1)'), 'line 1, column 3: expected a number'],
  [handCsv(2).slice(0, -30), 'line 3: expected 63 cells'],
  [handCsv(2).replaceAll('.', ','), 'decimal commas need ";"'],
  [handCsv(2).replace('\n1.5', '\n"1,500"'), 'line 3: "1,500" could be a decimal or a number of thousands'],
  [handCsv(2).replace('y3', 'w3'), 'column "x3" has no y beside it'],
  [handCsv(2).replace('\n1.5', '\n"1.5'), 'line 3: a quote is opened and not closed'],
  [handCsv(0), 'has a header but no rows'],
])('names the cause of fault %#', async (text, message) => {
  await expect(open(text)).rejects.toThrow(message);
});
