/** The Web Worker in which poses are found, so that the page's thread and its clock never wait for a picture. */
import { messageOf } from '../common/errors.js';
import { PoseFinder, type TrackedPerson } from '../pose/finder.js';
import { loadNetworks } from '../pose/litert.js';

/** Without a picture, the worker only loads its networks. `anew` forgets the people of the pictures before. */
export interface PoseTask {
  picture?: ImageBitmap;
  seconds: number;
  anew: boolean;
}

/** Each task comes with a port of its own, on which this goes back. */
export type PoseReport = { people: TrackedPerson[] } | { failure: string; notInstalled: boolean };

/** The networks see a person at 256 pixels, so more than this only costs time. */
const LONGEST_SIDE = 1280;

class NotInstalled extends Error {}

async function read(name: string): Promise<Uint8Array> {
  const response = await fetch(`pose/${name}`);
  if (response.status === 404) throw new NotInstalled();
  if (!response.ok) throw new Error(`the server answers with status ${response.status} for ${name}`);
  return new Uint8Array(await response.arrayBuffer());
}

const networks = loadNetworks(read);
const pen = new OffscreenCanvas(1, 1).getContext('2d', { willReadFrequently: true });
let finder: PoseFinder | undefined;

async function perform({ picture, seconds, anew }: PoseTask): Promise<TrackedPerson[]> {
  if (anew || !finder) finder = new PoseFinder(await networks);
  if (!picture) return [];
  if (!pen) throw new Error('this browser cannot draw in a worker');
  const scale = Math.min(1, LONGEST_SIDE / Math.max(picture.width, picture.height));
  const [width, height] = [picture.width, picture.height].map((side) => Math.max(1, Math.round(scale * side)));
  if (pen.canvas.width !== width || pen.canvas.height !== height) {
    // A phone that is turned gives pictures of another shape.
    Object.assign(pen.canvas, { width, height });
    finder = new PoseFinder(await networks);
  }
  pen.drawImage(picture, 0, 0, width, height);
  picture.close();
  const people = await finder.find(pen.getImageData(0, 0, width, height), seconds);
  return people.map(({ track, points }) => ({
    track,
    points: points.map(([x, y, z, visibility]) => [x / scale, y / scale, z / scale, visibility]),
  }));
}

addEventListener('message', ({ data, ports: [port] }: MessageEvent<PoseTask>) => {
  const report = (message: PoseReport) => port.postMessage(message);
  perform(data).then(
    (people) => report({ people }),
    (error) => report({ failure: messageOf(error), notInstalled: error instanceof NotInstalled }),
  );
});
