/**
 * The two networks of BlazePose (Bazarevsky et al., 2020), which MediaPipe ships. The detector finds people in a
 * picture, and the landmark network finds the joints of one person in a region around them.
 */

export type NetworkName = 'detector' | 'landmarks';

/** The side of the image that each takes, in pixels. */
export const SIDES = { detector: 224, landmarks: 256 };

/** Of the landmark network. */
export type NetworkSize = 'lite' | 'full';

/** Runs a network on an image [side, side, RGB], which it may keep, and gives the outputs. */
export type Networks = (name: NetworkName, image: Float32Array) => Promise<Float32Array[]>;

/** The files of `@mediapipe/pose` that hold them. The packed assets are the detector's .tflite file, whole. */
export const NETWORK_FILES = {
  detector: 'pose_solution_packed_assets.data',
  lite: 'pose_landmark_lite.tflite',
  full: 'pose_landmark_full.tflite',
};

/** Of the landmark network: joints, presence and heatmap. Its mask and its joints in metres are not computed. */
export const LANDMARK_OUTPUTS = [0, 1, 3];

/** The builds of LiteRT in `@litertjs/core/wasm`, with and without relaxed SIMD. Each is a .js and a .wasm file. */
export const RUNTIME_BUILDS = { relaxed: 'litert_wasm_internal', plain: 'litert_wasm_compat_internal' };

export const INSTALL_COMMAND = 'npm install @litertjs/core@2.5.3 @mediapipe/pose@0.5.1675469404';

export function sigmoid(logit: number): number {
  return 1 / (1 + Math.exp(-logit));
}
