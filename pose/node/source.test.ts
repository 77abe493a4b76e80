import { expect, test } from 'vitest';
import { inputArguments, shownSource, sourceKind, withoutSecrets } from './source.js';

test('a source is known by its spelling', () => {
  const kinds = ['RTSP://cam/a', 'camera', 'camera:1', '/dev/video0', 'Hall.MOV', 'cameras.csv', 'clips'].map(
    sourceKind,
  );
  expect(kinds).toEqual(['url', 'camera', 'camera', 'camera', 'video', undefined, undefined]);
});

test.each([
  ['rtsp://admin:hunter2@cam:554/live', 'rtsp://cam:554/live'],
  ['rtsp://admin:hun@ter/2#x@cam/live', 'rtsp://cam/live'],
  ['rtsp://admin:hunter2?@cam/live', 'rtsp://cam/live'],
  ['http://cam/video.cgi?user=admin&pwd=hunter2', 'http://cam/video.cgi…'],
  ['rtsp://cam/user=admin_password=hunter2_channel=1.sdp', 'rtsp://cam/…'],
  ['http://cam/video.cgi?pwd=hun@ter2', 'http://…'],
])('%s is shown as %s', (url, shown) => {
  expect(shownSource(url)).toBe(shown);
  expect(withoutSecrets(`${url}: failed`, url)).toBe(`${shown}: failed`);
});

test('a part of a password that ffmpeg took for the host is hidden', () => {
  const url = 'rtsp://admin:hunter/2@cam/live';
  expect(withoutSecrets('Failed to resolve hostname admin:hunter', url)).not.toContain('hunter');
});

test("a camera is opened in each system's way, and a file's name is never a protocol", () => {
  expect(inputArguments('camera:2', 'linux').join(' ')).toBe('-f v4l2 -i /dev/video2');
  expect(inputArguments('camera', 'darwin').at(-1)).toBe('0:none');
  expect(inputArguments('camera:USB Camera', 'win32').at(-1)).toBe('video=USB Camera');
  expect(inputArguments('12:30.mp4').at(-1)).toMatch(/^file:.+12:30\.mp4$/);
});
