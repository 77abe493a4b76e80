import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolders } from '../common/testing/folders.js';
import { decodeModel, encodeModel, loadModel, modelFingerprint, saveModel } from './model.js';
import { decodeSafetensors, encodeSafetensors } from './safetensors.js';
import { randomModel, smallArchitecture } from './testing/random.js';

const folder = scratchFolders();
const { model } = randomModel(smallArchitecture({ blocks: [{}, { channels: 4, residual: true }] }), 1, 1);

function edited(edit) {
  const { tensors, metadata } = decodeSafetensors(encodeModel(model), 'model');
  const description = JSON.parse(metadata.cryptogcn);
  edit(description, tensors);
  return encodeSafetensors(tensors, { cryptogcn: JSON.stringify(description) });
}

test('a saved model loads back whole, and is not overwritten unasked', async () => {
  const path = join(folder(), 'new', 'model.safetensors');
  await saveModel(path, model);
  const loaded = await loadModel(path);
  expect(loaded).toEqual(model);
  expect(modelFingerprint(loaded)).toBe(modelFingerprint(model));
  await expect(saveModel(path, model)).rejects.toThrow(/already exists/);
});

test.for([
  [(description) => Object.assign(description, { formatVersion: 4 }), /format version 4.*Upgrade/],
  [(description) => description.classNames.pop(), /classNames: expected one name for each class/],
  [(description) => Object.assign(description.architecture, { temporalKernel: 4 }), /temporalKernel: expected an odd/],
  [(description) => Object.assign(description.architecture, { joints: 5 }), /tensor A: expected shape \(2, 5, 5\)/],
  [(_, tensors) => tensors.delete('fcn.bias'), /tensor fcn.bias: .*missing/],
  [(_, tensors) => tensors.get('fcn.bias').values.fill(Number.NaN), /tensor fcn.bias: .*not finite/],
  [(_, tensors) => tensors.set('extra', tensors.get('A')), /tensor extra: .*no place/],
])('a damaged model is refused by file and place: %#', ([edit, message]) => {
  expect(() => decodeModel(edited(edit), 'm.safetensors')).toThrow(new RegExp(`^m.safetensors: .*${message.source}`));
});

test('bare weights are sent to import', () => {
  expect(() => decodeModel(encodeSafetensors(model.weights, {}), 'w')).toThrow(/cryptogcn import/);
});

test('a model with a pace keeps it, in a version that a reader who would pass over it refuses', () => {
  const viewed = randomModel({ ...smallArchitecture(), views: 2 }).model;
  const bytesOf = (pace) =>
    encodeModel({ ...viewed, preprocessing: { ...viewed.preprocessing, views: undefined, pace } });
  const versionOf = (bytes) => JSON.parse(decodeSafetensors(bytes, 'model').metadata.cryptogcn).formatVersion;
  expect([undefined, 0.8].map(bytesOf).map(versionOf)).toEqual([1, 2]);
  expect(decodeModel(bytesOf(0.8), 'model').preprocessing.pace).toBe(0.8);
});
