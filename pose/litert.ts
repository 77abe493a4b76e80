/**
 * Runs the networks in WebAssembly, with LiteRT. It is handed every file as bytes, so it fetches nothing. LiteRT is
 * set up through global variables, so this belongs in a worker of its own, in a browser and under Node alike.
 */
import { loadAndCompile, loadLiteRt, supportsFeature, Tensor } from '@litertjs/core';
import { LANDMARK_OUTPUTS, NETWORK_FILES, type NetworkSize, type Networks, RUNTIME_BUILDS } from './networks.js';
import { TfliteFile } from './tflite.js';

/** Gives one of the files that networks.ts names. */
export type ReadFile = (name: string) => Promise<Uint8Array>;

/** Once in a worker. */
export async function loadNetworks(read: ReadFile, size: NetworkSize = 'full'): Promise<Networks> {
  const [detector, landmarks] = await Promise.all([
    read(NETWORK_FILES.detector),
    read(NETWORK_FILES[size]),
    startRuntime(read),
  ]);
  const networks = {
    detector: await compileNetwork(detector),
    landmarks: await compileNetwork(new TfliteFile(landmarks).withOutputs(LANDMARK_OUTPUTS)),
  };
  return (name, image) => networks[name](image);
}

/** Of a .tflite file, once the runtime is started. */
export async function compileNetwork(file: Uint8Array): Promise<(image: Float32Array) => Promise<Float32Array[]>> {
  const model = await loadAndCompile(file, { accelerator: 'wasm' });
  return async (image) => {
    const input = new Tensor(image, model.getInputDetails()[0].shape);
    const outputs = await model.run([input]).finally(() => input.delete());
    const values = outputs.map((output) => new Float32Array(output.toTypedArray()));
    for (const output of outputs) output.delete();
    return values;
  };
}

export async function startRuntime(read: ReadFile): Promise<void> {
  const build = (await supportsFeature('relaxedSimd')) ? RUNTIME_BUILDS.relaxed : RUNTIME_BUILDS.plain;
  const [script, wasmBinary] = await Promise.all([read(`${build}.js`), read(`${build}.wasm`)]);
  const quiet = () => {};
  Object.assign(globalThis, {
    importScripts: quiet,
    ModuleFactory: new Function(`${new TextDecoder().decode(script)}; return ModuleFactory`)(),
    Module: { wasmBinary, print: quiet, printErr: quiet },
  });
  // It warns where there is no GPU, which is not asked for.
  const { warn } = console;
  console.warn = quiet;
  await loadLiteRt(`${build}.js`).finally(() => Object.assign(console, { warn }));
}
