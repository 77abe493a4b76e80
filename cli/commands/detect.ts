/** `cryptogcn detect`. */
import { InputError } from '../../common/errors.js';
import { formatCount, formatPercent } from '../../common/units.js';
import type { InputSpec } from '../../data/prepare/preprocess.js';
import type { DetectResult } from '../../run/detect/detect.js';
import { fpsOption, limitOption, recordingsFor } from '../clip-options.js';
import { defineCommand } from '../command.js';
import { dataOptions, openData, readingOf } from '../data-options.js';
import { streamPrinter } from '../detect-lines.js';
import { encryptionArguments, encryptionOptions } from '../encryption-options.js';
import { countOption, modelOption } from '../options.js';
import { presentRun } from '../present.js';
import { presentSpan } from '../present-events.js';
import { formatTable } from '../table.js';

const STANDARD_INPUT = '-';

export const command = defineCommand({
  usage: 'detect',
  summary: 'Find events in long recordings, or in frames as they come',
  examples: [
    ['detect --model model.safetensors --data room.csv --encrypted', 'Say when each event happened'],
    ['detect --url http://127.0.0.1:8080 --data - --json', 'Ask a server about a table on standard input'],
  ],
  options: (parser) =>
    parser.options({
      model: { ...modelOption, demandOption: false },
      window: countOption('window', "Frames in a window [default: the model's]"),
      hop: countOption('hop', "Frames from one window to the next [default: the model's, at most 6]"),
      'each-window': { type: 'boolean', describe: 'With --json, also give the answer for each window of a file' },
      events: { type: 'boolean', describe: 'For standard input, print each event once it has ended, and no windows' },
      live: {
        type: 'boolean',
        describe: 'For standard input, skip windows when behind; --no-live never does [default: by its pace]',
      },
      ...dataOptions,
      data: {
        ...dataOptions.data,
        describe: 'Recordings: a folder, a zip, one file, or - for a table on standard input',
      },
      ...limitOption,
      fps: fpsOption,
      ...encryptionOptions,
    }),
  async run(options, observer) {
    const { window, hop, fps, split, limit, eachWindow, events, live } = options;
    const piped = options.data === STANDARD_INPUT;
    const stray = Object.entries(piped ? { split, limit } : { events, live }).find(([, value]) => value !== undefined);
    if (stray) throw new InputError(`--${stray[0]} applies only ${piped ? 'to files' : 'with --data -'}`);
    if (options.model === undefined) throw new InputError('give either --model or --url');
    const encrypted = encryptionArguments(options);
    const { loadModel } = await import('../../model/model.js');
    const source = { model: await loadModel(options.model), encrypted };
    const { detect, detectInStream } = await import('../../run/detect/detect.js');
    const shared = { ...source, window, hop, fps, ...observer };
    if (!piped) {
      const dataset = async (input: InputSpec) => (await openData(options, observer, recordingsFor(input))).dataset;
      return detect({ ...shared, dataset, split, limit, eachWindow });
    }
    const { openTableInput } = await import('../../run/detect/table-input.js');
    const reading = { ...(await readingOf(options)), ...observer };
    const { finish, ...listeners } = streamPrinter({ json: Boolean(options.json), events }, observer);
    if (process.stdin.isTTY) observer.onNotice?.('waiting for a table on standard input; Ctrl-D ends it');
    const openFrames = (input: InputSpec) => openTableInput(process.stdin, 'standard input', input, reading);
    finish(await detectInStream({ ...shared, ...listeners, live, openFrames }).finally(() => process.stdin.destroy()));
  },
  present(result) {
    const { engine, simulated = false, plan, seconds } = result;
    const run = engine && plan && seconds ? [presentRun({ engine, simulated, plan, seconds })] : [];
    return [presentEvents(result), ...run].join('\n\n');
  },
});

function presentEvents({ recordings, window }: DetectResult): string {
  const rows = recordings.flatMap(({ id, events, windows }) =>
    events.length === 0
      ? [[id, windows === 0 ? 'nobody to see' : 'no event', '-', '-']]
      : events.map((event) => [id, event.className, presentSpan(event), formatPercent(event.score)]),
  );
  const count = formatCount(recordings.reduce((total, { windows }) => total + windows, 0));
  return `${formatTable(rows, ['recording', 'event', 'frames', 'score'])}\n\nWindows of ${window.frames} frames, every ${window.hop}: ${count}.`;
}
