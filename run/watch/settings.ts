/** What to watch, and whom to tell. Flags and the config file have the same names, and pass the same schema. */
import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import { LineCounter, parseDocument } from 'yaml';
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { validate } from '../../common/schema.js';
import { excerpt, readText } from '../../common/text.js';
import { sourceKind } from '../../pose/node/source.js';
import { isUrl } from './secrets.js';

const MAX_CONFIG_BYTES = 1e6;
const MAX_ROOMS = 1024;
const MAX_NAME_LENGTH = 100;

/** Control characters, line separators, and the marks that reorder the text after them. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]/u;

const isName = (text: string) => text.trim() !== '' && text.length <= MAX_NAME_LENGTH && !UNPRINTABLE.test(text);
const NAME_RULE = `a name has 1 to ${MAX_NAME_LENGTH} characters, and no control characters`;

const textSchema = z.string().min(1, 'expected text, got none');

/** The message does not repeat the URL, which may hold a password. */
function urlSchema(schemes: string[], example: string) {
  const fits = (text: string) => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    return url?.hostname && schemes.includes(url.protocol.slice(0, -1)) && decodes(url.username + url.password);
  };
  return z.string().refine(fits, `expected a URL such as ${example}, with any password percent-encoded`);
}

function decodes(text: string): boolean {
  try {
    return decodeURIComponent(text) !== undefined;
  } catch {
    return false;
  }
}

const addressSchema = z.union([z.int(), z.string()]).transform((given, context) => {
  const [, host = '127.0.0.1', port] = /^(?:\[?([\w.:-]+?)\]?:)?(\d{1,5})$/.exec(String(given)) ?? [];
  if (Number(port) <= 65_535) return { host, port: Number(port) };
  context.addIssue({ code: 'custom', message: 'expected a port, or an address and a port such as 0.0.0.0:9464' });
  return z.NEVER;
});

const fieldsSchema = z
  .strictObject({
    url: urlSchema(['http', 'https'], 'https://example.org'),
    rooms: z.map(
      z.string(),
      z
        .string()
        .nullable()
        .transform((source) => source ?? ''),
      'expected a name and a source for each room, as in "kitchen: rtsp://…"',
    ),
    webhook: urlSchema(['http', 'https'], 'https://example.org/alerts'),
    mqtt: urlSchema(['mqtt', 'mqtts', 'ws', 'wss'], 'mqtt://user:password@host:1883'),
    site: z.string().refine(isName, NAME_RULE),
    state: textSchema,
    metrics: addressSchema,
    'token-file': textSchema,
    keys: textSchema,
    client: textSchema,
    insecure: z.boolean(),
    alarm: z.union([textSchema.transform((name) => [name]), z.array(textSchema).min(1)]),
    threshold: z.number().min(0).max(1),
    backlog: z.number().min(0).max(3600),
    rate: z.number().min(1).max(60),
    fps: z.number().positive(),
    graph: textSchema,
    columns: textSchema,
    'row-format': textSchema,
  })
  .partial();

type Fields = z.infer<typeof fieldsSchema>;

const SETTING_NAMES = fieldsSchema.keyof().options;

export type Settings = Omit<Fields, 'url' | 'rooms' | 'site'> & Required<Pick<Fields, 'url' | 'rooms' | 'site'>>;

/** A flag takes the place of the file's setting, and any `--room` that of all its rooms. */
export async function readSettings(flags: Record<string, unknown>, config?: string): Promise<Settings> {
  const given = Object.fromEntries(
    SETTING_NAMES.flatMap((name) => (flags[name] === undefined ? [] : [[name, flags[name]]])),
  );
  const fields = { ...(config !== undefined && (await readConfig(config))), ...fromFlags(given) };
  const { url, rooms, site = hostname() } = fields;
  const inFile = (name: string) => (config === undefined ? ', or a --config file' : `, or "${name}" in ${config}`);
  if (url === undefined) throw new InputError(`give the server's --url${inFile('url')}`);
  if (!rooms?.size) throw new InputError(`give a --room NAME=SOURCE for each room${inFile('rooms')}`);
  return { ...fields, url, rooms, site };
}

/** The values of `--room`. No message shows a source, which may hold a password. */
export function parseRooms(given: readonly string[]): Map<string, string> {
  const rooms = new Map<string, string>();
  for (const [at, text] of given.entries()) {
    const [, name, source] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
    if (name === undefined || isUrl(name)) {
      throw new InputError(`--room: number ${at + 1}: expected NAME=SOURCE, such as kitchen=rtsp://host/stream`);
    }
    if (rooms.has(name)) throw new InputError(`--room: two rooms are called ${excerpt(name)}`);
    rooms.set(name, source);
  }
  return rooms;
}

function fromFlags(flags: Record<string, unknown>): Fields {
  const { data, error } = fieldsSchema.safeParse(flags);
  if (error) throw new InputError(`--${String(error.issues[0].path[0])}: ${error.issues[0].message}`);
  checkRooms(data.rooms, '--room');
  return data;
}

function checkRooms(rooms: Fields['rooms'] = new Map(), place: string): void {
  if (rooms.size > MAX_ROOMS) throw new InputError(`${place}: expected at most ${MAX_ROOMS} rooms, got ${rooms.size}`);
  for (const [at, [name, source]] of [...rooms].entries()) {
    if (!isName(name) || isUrl(name)) throw new InputError(`${place}: number ${at + 1}: ${NAME_RULE}`);
    if (source === '') throw new InputError(`${place}: ${excerpt(name)} has no source`);
  }
}

/** YAML, and so JSON too. Its paths start from its own folder. */
async function readConfig(path: string): Promise<Fields> {
  const lineCounter = new LineCounter();
  // A pretty error would quote the line, with any password in it.
  const options = { lineCounter, prettyErrors: false, stringKeys: true };
  const document = parseDocument(await readText(path, MAX_CONFIG_BYTES), options);
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const { line, col } = lineCounter.linePos(problem.pos[0]);
    const cause = problem.code === 'DUPLICATE_KEY' ? 'this name is given twice' : 'is not YAML or JSON; try quotes';
    throw new InputError(`${path}: line ${line}, column ${col}: ${cause}`);
  }
  const top = contentOf(() => document.toJS({ mapAsMap: true }));
  if (!(top instanceof Map)) throw new InputError(`${path}: expected settings such as "url" and "rooms"`);
  for (const name of top.keys()) {
    if (Object.hasOwn(fieldsSchema.shape, name)) continue;
    const shown = excerpt(String(name).replace(/:.*/s, ''));
    throw new InputError(`${path}: ${shown} is no setting; they are ${SETTING_NAMES.join(', ')}`);
  }
  const fields = validate(fieldsSchema, Object.fromEntries(top), path);
  checkRooms(fields.rooms, `${path}: rooms`);
  const beside = (file: string) => resolve(dirname(path), file);
  for (const name of ['state', 'token-file', 'keys', 'client'] as const)
    if (fields[name]) fields[name] = beside(fields[name]);
  if (fields.graph?.endsWith('.json')) fields.graph = beside(fields.graph);
  for (const [room, source] of fields.rooms ?? []) {
    if (source !== '-' && !isUrl(source) && sourceKind(source) !== 'camera') fields.rooms?.set(room, beside(source));
  }
  return fields;
}

/** An alias that leads nowhere is found only now. */
function contentOf(convert: () => unknown): unknown {
  try {
    return convert();
  } catch {
    return undefined;
  }
}
