/** `cryptogcn pose`: a table of skeletons for each video. */
import { InputError } from '../../common/errors.js';
import { formatCount, formatPercent, formatSeconds } from '../../common/units.js';
import { MAX_PEOPLE } from '../../pose/finder.js';
import { defineCommand } from '../command.js';
import { forceOption, numberOption, textOption } from '../options.js';
import { formatTable } from '../table.js';

export const command = defineCommand({
  usage: 'pose <videos..>',
  summary: 'Find the people in videos, and write their skeletons as tables',
  examples: [['pose videos/ --out poses/', 'Writes poses/hall.csv for videos/hall.mp4, and so on']],
  options: (parser) =>
    parser
      .positional('videos', { type: 'string', array: true, demandOption: true, describe: 'Videos, or folders of them' })
      .options({
        out: { ...textOption('Folder to write the tables to'), demandOption: true },
        rate: numberOption('rate', 'Pictures a second to examine in a video [default: 10]', {
          min: 1,
          max: 240,
          whole: true,
        }),
        people: numberOption('people', `Most people to follow at once [default: ${MAX_PEOPLE}]`, {
          min: 1,
          max: MAX_PEOPLE,
          whole: true,
        }),
        force: forceOption,
      }),
  async run({ videos, out, rate, people, force: overwrite }, { onProgress, onNotice }) {
    const { writePoseTables } = await import('../../data/video/write.js');
    const written = await writePoseTables([videos].flat(), out, { rate, people, overwrite, onProgress, onNotice });
    const { tables, failed } = written;
    if (tables.length === 0) throw new InputError(failed.map(({ reason }) => reason).join('\n'));
    for (const { reason } of failed) onNotice?.(`no table for ${reason}`);
    if (failed.length > 0) process.exitCode = 1;
    return written;
  },
  present({ tables, failed }) {
    const rows = tables.map(({ table, seconds, frames, framesWithPeople, tracks }) => [
      table,
      formatSeconds(seconds),
      formatCount(frames),
      formatPercent(framesWithPeople / frames),
      formatCount(tracks),
    ]);
    const table = formatTable(rows, ['table', 'length', 'frames', 'with somebody', 'tracks']);
    return failed.length > 0 ? `${table}\n\nVideos that could not be read: ${failed.length}.` : table;
  },
});
