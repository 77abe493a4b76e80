/** The files of the two optional packages that finding poses needs: MediaPipe's networks, and LiteRT to run them. */
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { NETWORK_FILES, RUNTIME_BUILDS } from '../networks.js';

/** The path of each file by its name, or undefined if a package is not installed. */
export function poseFiles(): Map<string, string> | undefined {
  const [networks, runtime] = ['@mediapipe/pose', '@litertjs/core'].map(folderOf);
  if (networks === undefined || runtime === undefined) return undefined;
  const builds = Object.values(RUNTIME_BUILDS).flatMap((build) => [`${build}.js`, `${build}.wasm`]);
  return new Map([
    ...Object.values(NETWORK_FILES).map((name) => [name, join(networks, name)] as const),
    ...builds.map((name) => [name, join(runtime, 'wasm', name)] as const),
  ]);
}

function folderOf(name: string): string | undefined {
  try {
    return dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));
  } catch {
    return undefined;
  }
}
