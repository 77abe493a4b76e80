/** Finds a pose in a picture, with MediaPipe's model. Its files come from the page's own server. */
import type { Pose, Results } from '@mediapipe/pose';
import { InputError } from '../common/errors.js';
import type { Points } from './source.js';

declare global {
  interface Window {
    /** What MediaPipe's script defines. */
    Pose?: typeof Pose;
  }
}

/** The smallest of its three models. */
const LITE = 0;

/** A take is saved with this many, so the stream gets what a training would. */
const DECIMALS = 4;

export interface PoseFinder {
  /** One picture at a time. Null where it shows nobody. */
  find(picture: HTMLVideoElement): Promise<Points | null>;
  /** Forgets the pictures before, which it smooths a pose with. */
  reset(): void;
}

function loadScript(): Promise<unknown> {
  return new Promise((resolve) => {
    const script = Object.assign(document.createElement('script'), { onload: resolve, onerror: resolve });
    script.src = 'pose/pose.js';
    document.head.append(script);
  });
}

let loading: Promise<PoseFinder> | undefined;

/** It is loaded once, unless that fails. */
export function poseFinder(): Promise<PoseFinder> {
  loading ??= loadPoseFinder().catch((error) => {
    loading = undefined;
    throw error;
  });
  return loading;
}

async function loadPoseFinder(): Promise<PoseFinder> {
  if (!window.Pose) await loadScript();
  if (!window.Pose) {
    throw new InputError(
      'The server gives no pose model, which a camera or a video needs. If it is running, do "npm install @mediapipe/pose" ' +
        'beside cryptogcn, and start it again. A skeleton file needs none.',
    );
  }
  if (!new OffscreenCanvas(1, 1).getContext('webgl')) {
    throw new InputError('This browser has WebGL turned off, which the pose model needs. A skeleton file needs none.');
  }
  const pose = new window.Pose({ locateFile: (name) => `pose/${name}` });
  let found: Results['poseLandmarks'] | undefined;
  pose.setOptions({ modelComplexity: LITE });
  pose.onResults(({ poseLandmarks }) => {
    found = poseLandmarks;
  });
  await pose.initialize();
  return {
    async find(image) {
      await pose.send({ image });
      const rounded = (value: number) => Number(value.toFixed(DECIMALS));
      return found?.map(({ x, y, z, visibility = 1 }) => [x, y, z, visibility].map(rounded)) ?? null;
    },
    reset: () => pose.reset(),
  };
}
