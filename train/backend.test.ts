import util from 'node:util';
import { MathBackendCPU } from '@tensorflow/tfjs-backend-cpu';
import * as tf from '@tensorflow/tfjs-core';
import { afterEach, expect, test, vi } from 'vitest';
import { loadAddon } from '../native/addon.js';
import { selectBackend } from './backend.js';
import { registerNativeBackend } from './native-backend.js';

vi.mock('./native-backend.js', { spy: true });

const withoutAddon = () => vi.mocked(registerNativeBackend).mockReturnValueOnce(false);

/** Stands in for importing tfjs-node: the cpu backend under its name, with a convolution that may be broken. */
const install = (conv2d?) => async () => {
  tf.registerBackend('tensorflow', () => Object.assign(new MathBackendCPU(), { firstUse: false }));
  for (const kernel of tf.getKernelsForBackend('cpu')) {
    const kernelFunc = (kernel.kernelName === tf.Conv2D && conv2d) || kernel.kernelFunc;
    tf.registerKernel({ ...kernel, backendName: 'tensorflow', kernelFunc });
  }
};

const failing = (error) => () => {
  throw error;
};

const absent = failing(
  Object.assign(new Error("Cannot find package '@tensorflow/tfjs-node'"), { code: 'ERR_MODULE_NOT_FOUND' }),
);

async function select(choice, load) {
  const notices = [];
  const name = await selectBackend(choice, { onNotice: (text) => notices.push(text) }, load);
  expect(tf.getBackend()).toBe(name);
  return { name, notices: notices.filter((text) => text.includes('tfjs-node')) };
}

afterEach(() => {
  if (tf.findBackendFactory('tensorflow')) tf.removeBackend('tensorflow');
  for (const { kernelName } of tf.getKernelsForBackend('tensorflow')) tf.unregisterKernel(kernelName, 'tensorflow');
});

test('the addon, which is faster, comes before tfjs-node unless that is named', async (context) => {
  context.skip(!loadAddon(), 'needs the native addon');
  expect(await select('auto', install())).toEqual({ name: 'native', notices: [] });
  expect(await select('tensorflow', install())).toEqual({ name: 'tensorflow', notices: [] });
});

test('without the addon, tfjs-node is taken where it passes a training step', async () => {
  withoutAddon();
  expect(await select('auto', install())).toEqual({ name: 'tensorflow', notices: [expect.stringMatching(/slower/)] });
  expect((await select('wasm', install())).name).toBe('wasm');
});

test('its absence is silent, and an error only when it is asked for', async () => {
  withoutAddon();
  expect(await select('auto', absent)).toEqual({ name: 'wasm', notices: [] });
  await expect(select('tensorflow', absent)).rejects.toThrow('@tensorflow/tfjs-node is not installed');
});

test.for([
  ['does not load', failing(new Error('no libtensorflow')), /no libtensorflow/],
  ['fails in a kernel', install(failing(new Error('illegal instruction'))), /illegal instruction/],
])('one that %s is passed over with the reason', async ([, load, reason]) => {
  withoutAddon();
  expect(await select('auto', load)).toEqual({ name: 'wasm', notices: [expect.stringMatching(reason)] });
});

test('it finds the functions that Node 23 took out of util', async () => {
  delete util.isNullOrUndefined;
  delete util.isArray;
  await select('tensorflow', install());
  expect([util.isNullOrUndefined(null), util.isNullOrUndefined(0), util.isArray([])]).toEqual([true, false, true]);
});
