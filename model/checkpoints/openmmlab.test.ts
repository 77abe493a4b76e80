import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { maxDifference, product } from '../../common/arrays.js';
import { packageRoot } from '../../common/package.js';
import { diskFile } from '../../data/storage/listing.js';
import { scratchFiles } from '../../data/testing/files.js';
import { forward } from '../forward.js';
import { importModel } from '../import.js';
import { encodeSafetensors } from '../safetensors.js';
import { readTorchFile } from '../torch.js';
import { fromOpenMmLab } from './openmmlab.js';

const write = scratchFiles();
const saved = (content) => write({ file: content }, 'file');
const fixture = (name) => join(packageRoot, 'model', 'fixtures', 'mmaction2', name);
const [old, current] = ['0.x.json', '1.x.json'].map((name) => JSON.parse(readFileSync(fixture(name), 'utf8')));
const logits = { ...old.logits, ...current.logits };

/** The clip of make.py: (3, 12, 17, 2). */
const clip = Float32Array.from({ length: 1224 }, (_, at) => Math.sin(Math.fround(Math.fround(0.7) * at)));
const errorOf = (model, name) => maxDifference(forward(model, clip), logits[name]);
const TOLERANCE = 1e-5;

/** The state dict alone, as people share it, with no config. */
async function bare(name, rename = (key) => key) {
  const { tensors } = await readTorchFile(await diskFile(fixture(name)).open(), /backbone/);
  return saved(encodeSafetensors(new Map([...tensors].map(([key, tensor]) => [rename(key), tensor])), {}));
}

async function importNoting(path, architecture?) {
  const notices = [];
  const onNotice = (text) => notices.push(text);
  const model = await importModel(path, { architecture: architecture && saved(architecture), onNotice });
  return { model, notices: notices.join('\n') };
}

test.each(Object.keys(logits))(
  "a training run's %s needs no other file, and gives MMAction2's logits",
  async (name) => {
    const { model, notices } = await importNoting(fixture(name));
    expect(errorOf(model, name)).toBeLessThan(TOLERANCE);
    expect(maxDifference(forward(model, clip.toReversed()), logits[name])).toBeGreaterThan(10 * TOLERANCE);
    expect(notices).toMatch(new RegExp(`MMAction2 ${name.slice(0, 3)}.*prepared as in its training \\(.*Normalize`));
  },
);

test.for([
  ['MMAction2 0.x', '0.x.pth', 300, (key) => `module.${key}`],
  ['MMAction2 1.x', '1.x.pth', 100, (key) => key],
  ["1.x under PYSKL's name for the classifier", '1.x.pth', 100, (key) => key.replace('.fc.', '.fc_cls.')],
])('the ten stages of %s import without a config, and what is assumed is said', async ([, name, frames, rename]) => {
  const path = await bare(name, rename);
  expect((await importNoting(path)).notices).toContain(`${frames} frames, 2 persons, strides 1 1 1 1 2 1 1 2 1 1`);
  const { model } = await importNoting(path, { frames: 12 });
  expect(errorOf(model, name)).toBeLessThan(TOLERANCE);
  // 0.x joins COCO's joints by other edges than the built-in graph does.
  expect(model.graph?.name).toBe(name === '1.x.pth' ? 'coco-17' : undefined);
});

test('without a config, other strides are asked for, and an added adjacency is told from its values', async () => {
  const path = await bare('1.x-offset.pth');
  await expect(importModel(path)).rejects.toThrow('does not record its frames, persons, strides');
  const told = { frames: 12, persons: 2, blocks: [{}, { stride: 1 }, {}] };
  const { model, notices } = await importNoting(path, told);
  expect(errorOf(model, '1.x-offset.pth')).toBeLessThan(TOLERANCE);
  const other = await importNoting(path, { ...told, ...JSON.parse(notices.match(/\{"adjacency".*\}/)[0]) });
  expect(errorOf(other.model, '1.x-offset.pth')).toBeGreaterThan(100 * TOLERANCE);
});

const withShapes = (shapes) => {
  const tensors = Object.entries(shapes).map(([key, shape]) => [
    key,
    { shape, values: new Float32Array(product(shape)) },
  ]);
  return saved(encodeSafetensors(new Map(tensors), {}));
};

test.for([
  ['ST-GCN++', /holds ST-GCN\+\+.*multi-scale temporal branches/],
  ['2s-AGCN', /holds 2s-AGCN.*attention/],
  ['PoseC3D', /PoseC3D.*convolutions over images/],
  ['gcn_with_res', /gcn_with_res.*a residual around the graph convolution/],
  ['gcn_conv_pos', /gcn_conv_pos='post'/],
  ['data_bn_type', /data_bn_type='MVC'.*for each person/],
])("MMAction2's %s is named, with what cannot be taken", async ([name, message]) => {
  const path = withShapes({ ...current.others[name], 'cls_head.fc.weight': [4, 8] });
  await expect(importModel(path)).rejects.toThrow(message);
});

test.for([
  [['l1.gcn1.convs.0.conv4.weight', 'l1.tcn1.branches.0.0.weight'], 'holds CTR-GCN'],
  [['lstm.weight_ih_l0'], 'holds an LSTM'],
  [['joints.st_gcn_networks.0.gcn.conv.weight', 'motion.st_gcn_networks.0.gcn.conv.weight'], 'holds 2 ST-GCNs'],
  [['backbone.gcn.0.gcn.A'], 'no classifier'],
  [['dense.weight'], 'expected the keys of an ST-GCN'],
])('%j is refused with its cause', async ([keys, message]) => {
  await expect(importModel(withShapes(Object.fromEntries(keys.map((key) => [key, [1]]))))).rejects.toThrow(message);
});

test.for([
  ["cls_head=dict(type='STGCNHead', spatial_type='max')", 'max pooling'],
  ["backbone=dict(\n  gcn_act=dict(type='GELU'),\n  type='STGCN')", "gcn_act=dict(type='GELU')"],
  ['backbone=dict(tcn_dilation=2)', 'dilated'],
])('a setting that leaves no trace in the tensors is refused: %s', ([config, message]) => {
  expect(() => fromOpenMmLab(new Map(), { source: 'file', config })).toThrow(message);
});

test.for([
  ["pipeline = [\n  dict(type='PadTo', length=300, mode='zero')]", 300],
  ["pipeline = [dict(\n  length=150,\n  mode='loop',\n  type='PadTo')]", 150],
  ["MOST = 64\npipeline = [dict(type='PadTo', length=MOST)]", 64],
  ["# dict(type='PadTo', length=300),\ndict(type='UniformSample', clip_len=48)", 48],
])('the frames are those of the pipeline %j', async ([config, frames]) => {
  const { tensors } = await readTorchFile(await diskFile(fixture('1.x.pth')).open(), /backbone/);
  const weights = new Map([...tensors].map(([key, tensor]) => [key.replace(/^.*backbone\./, ''), tensor]));
  expect(fromOpenMmLab(weights, { source: 'file', config }).hints.frames).toBe(frames);
});
