/** `cryptogcn watch`. */
import { InputError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { fpsOption, thresholdOption } from '../clip-options.js';
import { defineCommand } from '../command.js';
import { readingOf } from '../data-options.js';
import { NOT_ALL_EXAMINED } from '../detect-lines.js';
import { numberOption, textOption } from '../options.js';
import { onFirstSignal, readTokens, tokenOption } from '../service-options.js';
import { lineOf } from '../watch-lines.js';

export const command = defineCommand({
  usage: 'watch',
  summary: 'Watch rooms for falls through a server that sees nothing, and send alerts',
  examples: [
    ['watch --url http://127.0.0.1:8080 --room hall=hall.mp4', 'Play a video in real time'],
    ['watch --url https://example.org --room hall=rtsp://cam1/live --mqtt mqtt://broker', 'Tell Home Assistant'],
    ['watch --config site.yaml', 'The same settings from a file'],
  ],
  options: (parser) =>
    parser
      .options({
        config: textOption('YAML or JSON file of these settings, with "rooms" for --room; flags take precedence'),
        room: {
          ...textOption('NAME=SOURCE: a camera, an RTSP URL, a video or a table of skeletons; may be repeated'),
          array: true,
        },
        url: textOption("The server's URL"),
        'token-file': textOption('File that holds your bearer token'),
        token: tokenOption,
        keys: textOption('Folder of keys, made if missing [default: as for "query"]'),
        client: textOption("Pin the model: a client.json that the server's must equal [default: follow the server]"),
        insecure: { type: 'boolean', describe: 'Accept parameters below 128-bit security' },
        backlog: numberOption('backlog', 'Seconds that a window waits for a server that is away [default: 300]', {
          min: 0,
        }),
        webhook: textOption('URL to which each change is posted as JSON'),
        mqtt: textOption("URL of an MQTT broker, for Home Assistant's discovery"),
        site: textOption("This site's name, in MQTT topics and for --state [default: the host's name]"),
        state: textOption('Folder in which alerts outlive a restart [default: ~/.local/state/cryptogcn/watch/SITE]'),
        metrics: textOption('Serve Prometheus metrics on this PORT of loopback, or on ADDRESS:PORT'),
        alarm: { ...textOption('A class that counts as a fall; may be repeated [default: by its name]'), array: true },
        threshold: thresholdOption,
        rate: numberOption('rate', 'Pictures a second in which poses are found [default: 10]', { min: 0 }),
        fps: { ...fpsOption, group: undefined },
        graph: textOption('Skeleton of tables that do not name their joints, such as coco-17'),
        columns: textOption('Values of one joint in a table without names, such as x,y,z,visibility'),
        'row-format': textOption('Numbers of a row without names, such as frame,17xyc'),
      })
      .group(['url', 'token-file', 'token', 'keys', 'client', 'insecure', 'backlog'], 'Server:')
      .group(['webhook', 'mqtt', 'site', 'state', 'metrics', 'alarm', 'threshold'], 'Alerts:')
      .group(['rate', 'fps', 'graph', 'columns', 'row-format'], 'Sources:'),
  async run(options, { onNotice }) {
    const { parseRooms, readSettings } = await import('../../run/watch/settings.js');
    const settings = await readSettings(
      { ...options, rooms: options.room && parseRooms(options.room) },
      options.config,
    );
    const tokenFile = options.token ? options.tokenFile : settings['token-file'];
    const [token, ...others] = await readTokens({ token: options.token, tokenFile });
    if (others.length > 0) throw new InputError(`expected one token, your own, got ${1 + others.length}`);
    const { graph, columns, 'row-format': rowFormat } = settings;
    const reading = await readingOf({ graph, columns, 'row-format': rowFormat });

    const stop = new AbortController();
    onFirstSignal(() => stop.abort());
    // Where the lines are all there is, the command ends when their reader has gone, as `head` does.
    if (!settings.webhook && !settings.mqtt) process.stdout.once('error', () => stop.abort());
    const { watch } = await import('../../run/watch/watch.js');
    const { complete } = await watch(settings, {
      token,
      reading,
      signal: stop.signal,
      onNotice,
      onAlert: (alert) => process.stdout.write(`${printable(options.json ? JSON.stringify(alert) : lineOf(alert))}\n`),
    });
    if (!complete && !stop.signal.aborted) process.exitCode = NOT_ALL_EXAMINED;
  },
  present: () => '',
});
