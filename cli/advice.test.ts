/** Each message that offers an option is provoked, and then obeyed. Those of `inspect` are in data-advice.test.ts. */
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { range } from '../common/arrays.js';
import { syntheticRecordings, tableOf } from '../data/synthetic/recordings.js';
import { eighths, handCsv, npyOf, scratchFiles } from '../data/testing/files.js';
import { checkMemory, planEncryption } from '../he/plan.js';
import { loadModel, saveModel } from '../model/model.js';
import { randomModel, smallArchitecture } from '../model/testing/random.js';
import { tinyConfig, writeUclaClips } from '../train/testing/runs.js';
import { command as convert } from './commands/convert.js';
import { command as detect } from './commands/detect.js';
import { command as evaluate } from './commands/evaluate.js';
import { command as exporting } from './commands/export.js';
import { command as importing } from './commands/import.js';
import { command as plan } from './commands/plan.js';
import { command as prune } from './commands/prune.js';
import { command as report } from './commands/report.js';
import { command as train } from './commands/train.js';
import { cliError, cliJson, commandsHere } from './testing/run.js';

// A model that passes the real limit takes long to plan in any layout.
vi.mock('../he/layouts/paper/diagonal-method.js', async (real) => ({ ...(await real()), MAX_PLAINTEXTS: 10 }));

const write = scratchFiles();
const run = commandsHere(convert, detect, evaluate, exporting, importing, plan, prune, report, train);
const file = (name, content) => write({ [name]: content }, name);
const newPath = (name = 'out') => join(write({}), name);

const config = file('tiny.json', tinyConfig({ schedule: { epochs: 1, epochClips: [16, 16] } }));
const training = (data, ...more) => ['train', '--data', data, '--config', config, '--out', newPath(), ...more];
const modelOf = (args) => join(args[args.indexOf('--out') + 1], 'model.safetensors');

/** `args` with each option of `changes` set, or left out where its value is undefined. */
function changed(args, changes) {
  const kept = args.filter((arg, at) => !(arg in changes || (args[at - 1] in changes && !/^--/.test(arg))));
  const added = Object.entries(changes).filter(([, value]) => value !== undefined);
  return [...kept, ...added.flatMap(([option, value]) => (value === true ? [option] : [option, value]))];
}

async function succeeds(args) {
  const result = await run(...args);
  expect(result.refused, result.stderr).toBe(false);
  return result;
}

/** Expects the advice, and that each way to follow it, changes or a whole command, works and silences it. */
async function follow(args, advice, ways, { refused = true } = {}) {
  const first = await run(...args);
  expect(first).toMatchObject({ refused, stderr: expect.stringMatching(advice) });
  let result;
  for (const way of await ways(...advice.exec(first.stderr).slice(1))) {
    result = await succeeds(Array.isArray(way) ? way : changed(args, way));
    expect(result.stderr).not.toMatch(advice);
  }
  return result;
}

const followNote = (args, advice, ways) => follow(args, advice, ways, { refused: false });

async function savedModel(fields) {
  const path = newPath('model.safetensors');
  await saveModel(path, randomModel(smallArchitecture(fields)).model);
  return path;
}

const made = syntheticRecordings({ recordings: 2, frames: 40, seed: 1 });
const labelled = (index, labelOf) =>
  tableOf(made.read(index))
    .trim()
    .split('\n')
    .map((line, row) => `${line},${row ? labelOf(row - 1) : 'label'}`)
    .join('\n');
const recordingsOf = (labelOf) => write({ 'a.csv': labelled(0, labelOf), 'b.csv': labelled(1, labelOf) });
const recordings = recordingsOf((frame) => (frame < 20 ? 'other' : 'fall'));
const bare = file('a.csv', tableOf(made.read(0)));
const clips = writeUclaClips(write({}));
const [onClips, onWindows] = [training(clips), training(recordings, '--window', 8)];

beforeAll(async () => {
  for (const args of [onClips, onWindows]) await succeeds(args);
});

test('recordings are trained as windows', async () => {
  const labels = ['--labels', file('events.csv', 'recording,label,start,end\na,fall,10,25\na,sit,30,35\n')];
  const plain = write({ 'a.csv': tableOf(made.read(0)), 'b.csv': tableOf(made.read(1)) });
  await follow(training(plain, ...labels), /train with --window (\d+)/, (frames) => [
    training(plain, ...labels, '--window', frames),
  ]);
  await follow(training(recordings, '--background', 'other'), /--background applies only with --window/, () => [
    { '--window': 8 },
  ]);
  await follow(training(recordings, '--window', 1), /--window: expected .*?(\d+)/, (least) => [{ '--window': least }]);
});

test('recordings without labels get a table of them', async () => {
  const events = (columns) => file('events.csv', `${columns}\na,fall,10,25\n`);
  await follow(
    training(
      recordingsOf(() => ''),
      '--window',
      8,
    ),
    /--labels a table with the columns (\S+)/,
    (columns) => [{ '--labels': events(columns) }],
  );
  await followNote(training(bare, '--window', 8), /the only class is "a".* give --labels/, () => [
    training(bare, '--window', 8, '--labels', events('recording,label,start,end')),
  ]);
});

test('a shorter window suits short recordings, and events at their ends', async () => {
  const lower = (data) => () => [training(data, '--window', 4)];
  await followNote(training(recordings, '--window', 64), /shorter than 64 frames; lower --window/, lower(recordings));
  const late = recordingsOf((frame) => (frame < 16 ? 'none' : frame < 36 ? 'walk' : 'fall'));
  await followNote(training(late, '--window', 16), /no window has "fall".*lower --window/, lower(late));
});

test('another label becomes the background', async () => {
  const args = training(recordings, '--window', 8, '--background', 'fall');
  await followNote(training(recordings, '--window', 8), /--background names another/, () => [args]);
  expect((await loadModel(modelOf(args))).preprocessing.window.background).toBe('fall');
  await follow(training(recordings, '--window', 8, '--background', 'calm'), /they have "(\w+)"/, (label) => [
    { '--background': label },
  ]);
});

test('detection takes a hop within the window, and one model', async () => {
  const args = ['detect', '--model', modelOf(onWindows), '--data', bare];
  await follow([...args, '--hop', 9], /--hop: expected (\d+) to (\d+)/, (...hops) =>
    hops.map((hop) => ({ '--hop': hop })),
  );
  await follow(['detect', '--data', bare], /give either --model or --url/, () => [args]);
  await follow([...args, '--batch', 2], /--batch applies only with --encrypted/, () => [
    { '--encrypted': true, '--engine': 'simulate' },
  ]);
});

test('frames without times get a rate', async () => {
  const data = file('a.csv', labelled(0, (frame) => (frame < 20 ? 'none' : 'fall')).replaceAll(/^(\w+),[^,]+/gm, '$1'));
  const args = ['evaluate', '--model', modelOf(onWindows), '--data', data, '--split', 'all'];
  await followNote(args, /give --fps/, () => [{ '--fps': 15 }]);
});

test('clips without labels get a file of them', async () => {
  const data = file('a.npy', npyOf([8, 3, 6, 25, 1], eighths(3600)));
  const labels = file(
    'answers.json',
    range(8).map((clip) => clip % 2),
  );
  const args = training(data);
  await follow(args, /give a file of labels with --labels/, () => [{ '--labels': labels }]);
  await follow(['evaluate', '--model', modelOf(args), '--data', data], /give a file of labels with --labels/, () => [
    { '--labels': labels },
  ]);
});

const inFolders = (part, classes) =>
  Object.fromEntries(
    classes.flatMap((name) => range(5).map((take) => [`${part}${name}/${'abcde'[take]}.csv`, handCsv(4, take)])),
  );

test('another split is chosen where one leaves nothing', async () => {
  await follow(training(clips, '--split', 'mine'), /choose (\S+), .* or (all)/, (...names) =>
    names.map((name) => training(clips, '--split', name)),
  );
  const onlyTests = write({ ...inFolders('test/', ['up', 'down']), 'train/a.csv': handCsv(4) });
  const args = training(onlyTests);
  await follow(args, /choose another with --split, such as (\S+)/, (name) => [{ '--split': name }]);
  const onlyTraining = write({ ...inFolders('train/', ['up', 'down']), 'test/a.csv': handCsv(4) });
  await follow(
    ['evaluate', '--model', modelOf(args), '--data', onlyTraining],
    /choose another with --split, or score every clip with --split (\w+)/,
    (name) => [{ '--split': 'hold-out' }, { '--split': name }],
  );
});

test("a model's numbered classes get names, and it keeps all else", async () => {
  const args = training(write(inFolders('', ['0', '1', '2'])));
  await succeeds(args);
  const named = newPath('named.safetensors');
  const paths = { MODEL: modelOf(args), FILE: file('names.txt', 'up\ndown\nleft\n'), NEW: named };
  await follow(
    ['evaluate', '--model', paths.MODEL, '--data', write(inFolders('', ['up', 'left']))],
    /name them with "(.*)"/,
    (line) => [line.split(' ').map((word) => paths[word] ?? word), { '--model': named }],
  );
  expect(await loadModel(named)).toEqual({ ...(await loadModel(paths.MODEL)), classNames: ['up', 'down', 'left'] });
});

test('an imported model gets its graph', async () => {
  const weights = await savedModel({ inputChannels: 3 });
  const args = ['import', weights, '--out', newPath(), '--preprocessing', file('steps.json', {})];
  await follow(args, /give it with --graph/, () => [
    { '--graph': file('graph.json', { joints: 4, centre: 0, edges: range(3).map((joint) => [joint, joint + 1]) }) },
  ]);
});

test('a model with ReLUs is tuned, and can then be encrypted', async () => {
  const relu = changed(training(clips), {
    '--config': file('relu.json', tinyConfig({ model: { activation: 'relu' }, schedule: { epochs: 1 } })),
  });
  await succeeds(relu);
  const paths = { MODEL: modelOf(relu), DATA: clips, CONFIG: config, DIR: newPath() };
  await follow(['plan', '--model', paths.MODEL], /cryptogcn (train .*)/, (line) => [
    line.split(' ').map((word) => paths[word] ?? word),
    { '--model': join(paths.DIR, 'model.safetensors') },
  ]);
});

test('a result goes elsewhere, or replaces another when asked to', async () => {
  const exported = ['export', '--model', modelOf(onClips), '--out'];
  await follow([...exported, newPath('weights.pt')], /end \S+ in (\.\w+)/, (end) => [{ '--out': newPath(`a${end}`) }]);
  await follow([...exported, file('a.safetensors', '')], /choose another path, or pass --force/, () => [
    { '--out': newPath('a.safetensors') },
    { '--force': true },
  ]);
  await follow(['convert', clips, '--out', newPath('a.csv')], /ends in (\.\w+)/, (end) => [
    { '--out': newPath(`a${end}`) },
  ]);
  await follow(['convert', clips, '--out', newPath('a.npy'), '--frames', 2], /has (\d+) frames, more/, (frames) => [
    { '--frames': frames },
  ]);
  const manifest = join(modelOf(onClips), '..', 'manifest.json');
  await follow(['report', manifest, '--out', manifest, '--force'], /choose another --out/, () => [
    { '--out': newPath('a.html') },
  ]);
  await follow(training(clips, '--resume', '--force'), /choose one/, () => [
    { '--resume': undefined },
    { '--force': undefined },
  ]);
});

test('a search gets one rule, and a folder of its own', async () => {
  const args = ['prune', '--model', modelOf(onClips), '--data', clips, '--out', newPath(), '--max-accuracy-loss', 1];
  await follow([...args, '--max-latency', 9], /two ways to choose; give one/, () => [{ '--max-latency': undefined }]);
  await follow(changed(args, { '--out': join(modelOf(onClips), '..') }), /choose another --out/, () => [
    { '--out': newPath() },
  ]);
});

test('a machine without the addon, or with little memory, still encrypts', async () => {
  const args = ['plan', '--model', await savedModel(), '--engine'];
  const env = { CRYPTOGCN_NATIVE: '0' };
  const predicting = ['predict', '--model', modelOf(onClips), '--data', clips, '--limit', 1, '--encrypted', '--engine'];
  const [, engine] = /Use --engine (\w+)/.exec(await cliError([...predicting, 'native'], { env }));
  expect(await cliJson([...args, engine], { env })).toMatchObject({ engine });
  const model = await loadModel(modelOf(onClips));
  const [small, large] = [1, 64].map((batch) => planEncryption(model, { batch }));
  const room = small.summary.memoryBytes;
  expect(() => checkMemory(large, room)).toThrow(/a smaller --batch/);
  checkMemory(small, room);
});

test('a backend that is missing gives way to another', async () => {
  await follow(training(clips, '--backend', 'tensorflow'), /try --backend (\w+)/, (name) => [{ '--backend': name }]);
});

test("the paper's parameters are accepted, or given up", async () => {
  const args = ['plan', '--model', await savedModel(), '--parameters', 'paper'];
  await follow(args, /Pass --insecure/, () => [{ '--insecure': true }]);
  await follow([...args, '--security', 192], /Leave out --parameters paper/, () => [{ '--parameters': undefined }]);
  const deep = changed(args, { '--model': await savedModel({ blocks: range(4).map(() => ({})) }), '--insecure': true });
  await follow(deep, /20 rescales.*Leave out --parameters paper/, () => [{ '--parameters': undefined }]);
});

test('a model that fits no ring gets another layout, less security or a larger tolerance', async () => {
  const large = ['plan', '--model', await savedModel(), '--slot-layout', 'ama'];
  await follow(large, /Use --slot-layout (\w+)/, (layout) => [{ '--slot-layout': layout }]);
  const deep = ['plan', '--model', await savedModel({ blocks: range(6).map(() => ({})) }), '--slot-layout', 'channel'];
  await follow([...deep, '--security', 256], /lower --security/, () => [{ '--security': 128 }]);
  await follow([...deep, '--tolerance', 1e-6], /a larger --tolerance/, () => [{ '--tolerance': 0.02 }]);
});
