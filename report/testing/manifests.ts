/** Small manifests with made-up figures, each passed through its real schema. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { range, sum } from '../../common/arrays.js';
import { manifestHeader } from '../../common/manifest.js';
import { scoresOf } from '../../common/scores.js';
import { pruneManifestSchema } from '../../prune/manifest.js';
import { trainManifestSchema } from '../../train/manifest.js';
import { evaluateManifestSchema } from '../evaluation.js';
import { sortRuns } from '../runs.js';

export const HOSTILE_NAMES = [
  '<script>alert(1)</script>',
  '</text></svg><img src=x onerror=alert(1)>',
  `"double" & 'single' &amp; ]]>`,
  `a name that goes ${'on and '.repeat(40)}on`,
  'W'.repeat(200),
  '挥手并且向前走然后坐下来再站起来挥手并且向前走',
  'تلويح باليد',
  'bell\u0007 half\ud800 \u202eturned\nline 👋🏽',
];

export const classNamesFor = (count) => range(count).map((label) => `action ${label}`);

const DATA = { fingerprint: 'data', format: 'synthetic', synthetic: true, split: 'synthetic' };
const CLIPS = { train: 400, validation: 100, test: 200 };
const RANGES = { activations: [1, 1], logits: 1 };

const architectureFor = (classNames) => ({
  inputChannels: 3,
  frames: 8,
  joints: 5,
  persons: 1,
  partitions: 3,
  temporalKernel: 3,
  classes: classNames.length,
  blocks: [{ channels: 4, stride: 1, residual: false, activations: ['polynomial', 'polynomial'] }],
});

/** Of each class's 20 clips, `label % 7` are taken for one other class. */
function confusionFor({ length: classes }) {
  return range(classes).map((label) => {
    const row = new Array(classes).fill(0);
    row[label] += 20 - (label % 7);
    row[(7 * label + 3) % classes] += label % 7;
    return row;
  });
}

const scoreOf = (accuracy, clips, confusion?) => ({ accuracy, clips, loss: 0.5, ranges: RANGES, confusion });

export function training({ classNames = classNamesFor(3), epochs = 12, teacher = false, ...rest } = {}) {
  const trained = (fingerprint, best) => ({
    model: { file: 'model.safetensors', fingerprint, architecture: architectureFor(classNames), ranges: RANGES },
    curves: range(epochs).map((at) => ({
      epoch: at + 1,
      learningRate: 0.1,
      loss: (2 - best) * (0.5 + 1 / (at + 1)),
      seconds: 1,
      accuracy: best - 0.7 / (at + 1),
      validationAccuracy: best - 0.05 - 0.7 / (at + 1),
    })),
    validation: scoreOf(0.95, CLIPS.validation),
    test: scoreOf(0.91, CLIPS.test, confusionFor(classNames)),
  });
  return trainManifestSchema.parse({
    ...manifestHeader('train'),
    run: 'run',
    config: {},
    seed: 1,
    init: null,
    backend: 'native',
    seconds: 12,
    classNames,
    data: { ...DATA, clips: CLIPS },
    ...trained('model-0', 0.9),
    teacher: teacher ? trained('teacher', 1) : null,
    ...rest,
  });
}

/** `points` has each candidate's validation accuracy and predicted seconds. Candidate n has the fingerprint "model-n". */
export function search({
  classNames = classNamesFor(3),
  points = [
    [0.95, 4],
    [0.92, 3],
    [0.94, 2],
    [0.6, 1],
  ],
  chosen = 2,
  ...rest
} = {}) {
  const candidates = points.map(([validationAccuracy, predictedSeconds], at) => {
    const cost = { levels: 9 - at, ringDegree: 16384, modulusBits: 420 - 25 * at, securityBits: 128, predictedSeconds };
    return {
      file: `${at}.safetensors`,
      fingerprint: `model-${at}`,
      pruned: range(at),
      validationAccuracy,
      ...(predictedSeconds === null ? Object.fromEntries(Object.keys(cost).map((key) => [key, null])) : cost),
    };
  });
  return pruneManifestSchema.parse({
    ...manifestHeader('prune'),
    config: { strategy: 'one-shot', maxAccuracyLoss: 1.5, maxLatency: null, security: 128, recipe: {} },
    seed: 1,
    source: 'model-0',
    teacher: null,
    backend: 'native',
    classNames,
    candidates,
    chosen,
    data: { ...DATA, clips: CLIPS },
    ranking: range(points.length - 1).map((at) => ({
      activation: at,
      validationAccuracy: 0.96 - 0.04 * at,
      validationLoss: 0.3,
    })),
    model: { file: 'model.safetensors', fingerprint: `model-${chosen}` },
    validation: scoreOf(0.94, CLIPS.validation),
    test: scoreOf(0.89, CLIPS.test, confusionFor(classNames)),
    withinBudget: true,
    unprunedTestAccuracy: 0.91,
    accuracyCost: { validation: 1, test: 2 },
    fineTunings: { count: 5, seconds: 5 },
    seconds: 6,
    ...rest,
  });
}

/** A pass takes `together` clips. It is measured at `passSeconds`, and predicted at four fifths of that. */
export function evaluation({
  classNames = classNamesFor(3),
  model = 'model-2',
  clips = CLIPS.test,
  accuracy = 0.885,
  together = 1,
  passSeconds = 2.5,
  simulated = false,
  insecure = false,
  ...rest
} = {}) {
  const passes = Math.ceil(clips / together);
  const operations = { rot: 1, pmult: 1, cmult: 1, add: 1 };
  const shares = { 'block 1 spatial': 0.5, 'block 1 temporal activation': 0.3, classifier: 0.2 };
  const layerSeconds = Object.entries(shares).map(([name, share]) => [name, share * passSeconds * passes]);
  const layers = layerSeconds.map(([name, time]) => ({
    name,
    part: 'spatial',
    operations,
    predictedSeconds: 0.8 * time,
  }));
  const plan = {
    layout: 'channel',
    batch: clips,
    clipsPerPass: together,
    passes,
    ringDegree: 16384,
    primeBits: [],
    levels: 7,
    ...(insecure ? { modulusBits: 680, securityBits: 77 } : { modulusBits: 370, securityBits: 128 }),
    insecure,
    operations,
    layers,
    predictedSeconds: sum(layers.map((layer) => layer.predictedSeconds)),
    inputCiphertexts: 1,
    keys: 1,
    keyBytes: 1,
    requestBytes: 1,
    responseBytes: 1,
    memoryBytes: 1,
    engine: 'native',
    threads: 2,
    estimatedLogitError: 0.01,
  };
  return evaluateManifestSchema.parse({
    ...manifestHeader('evaluate'),
    config: { limit: null, encryption: {} },
    seed: null,
    data: DATA,
    classNames,
    clips,
    accuracy,
    model: { fingerprint: model, architecture: architectureFor(classNames) },
    confusion: confusionFor(classNames),
    largestLogit: 5,
    encrypted: {
      accuracy,
      agreement: 1,
      maxLogitError: 0.004,
      overflows: [],
      simulated,
      passes,
      plan,
      peakMemoryBytes: 1,
      engine: simulated ? 'simulate' : 'native',
      seconds: { keygen: 1, encrypt: 1, infer: passes * passSeconds, decrypt: 1 },
      secondsPerClip: (passes * passSeconds) / clips,
      layerSeconds: Object.fromEntries(layerSeconds),
    },
    ...rest,
  });
}

/** An evaluation of a model of windows, on an hour in which each class comes once, and is detected late. */
export function detection(classNames = classNamesFor(3)) {
  const step = Math.floor(108_000 / classNames.length);
  const bars = (late) =>
    classNames.map((className, at) => ({ className, start: at * step + late, end: at * step + step / 2 }));
  const match = { matched: 2, precision: 0.5, recall: 1, f1: 0.667 };
  return evaluation({
    classNames,
    model: 'detector',
    encrypted: undefined,
    window: { frames: 16, hop: 6, background: null },
    frames: { count: 108_000, accuracy: 0.9, ...scoresOf([[1]], ['any']) },
    events: {
      truth: 2,
      detected: 4,
      overlaps: [0.3, 0.5].map((overlap) => ({ overlap, ...match })),
      perClass: [],
      falseAlarms: 2,
      falseAlarmsPerHour: 2,
      delay: null,
      hours: 1,
    },
    timelines: [{ id: classNames.at(-1), start: 0, end: 108_000, truth: bars(0), detected: bars(step / 4) }],
  });
}

/** A run of every sort, by file name. */
export function everything(classNames = classNamesFor(3)) {
  return {
    'trained/manifest.json': training({ classNames, teacher: true }),
    'pruned/manifest.json': search({ classNames }),
    'latency.json': evaluation({ classNames, clips: 2, accuracy: 1 }),
    'batched.json': evaluation({ classNames, together: 20, passSeconds: 6 }),
    'simulated.json': evaluation({ classNames, model: 'model-3', accuracy: 0.55, simulated: true, passSeconds: 1.2 }),
    'paper.json': evaluation({ classNames, model: 'model-0', clips: 1, accuracy: 1, insecure: true, passSeconds: 90 }),
  };
}

export const runsOf = (manifests) => sortRuns(Object.entries(manifests).map(([name, run]) => ({ ...run, name })));

/** Returns the paths. */
export function writeManifests(folder, manifests) {
  return Object.entries(manifests).map(([name, manifest]) => {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, JSON.stringify(manifest));
    return path;
  });
}
