/**
 * Files of `torch.save`. Both forms hold a pickle whose tensors refer to storages outside it:
 *
 *   zip      NAME/data.pkl, and NAME/data/KEY for each storage
 *   legacy   pickles of a magic number, a version, system facts, the object and the keys; then each storage's
 *            element count and bytes
 */
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import type { Tensor } from '../common/tensor.js';
import { excerpt } from '../common/text.js';
import { MAX_ELEMENTS, NdArray } from '../data/python/array.js';
import { Cursor } from '../data/python/cursor.js';
import { itemSize } from '../data/python/dtype.js';
import { Blob, Constructor, checked, Storage, TORCH_STORAGES } from '../data/python/objects.js';
import { readPickle } from '../data/python/pickle.js';
import type { Bytes } from '../data/storage/bytes.js';
import { isZip, listZip } from '../data/storage/zip.js';

const LEGACY_MAGIC = Number(0x1950a86a20f9469cfc6cn);

/** Where training scripts put the state dict, from the most usual. Any other key is tried after these. */
const WRAPPERS = ['state_dict', 'model_state_dict', 'model', 'net', 'weights'];
const MAX_WRAPPERS = 3;

const referenceSchema = z.tuple([z.literal('storage'), z.instanceof(Constructor), z.string()], z.unknown());

/** The storages that a pickle refers to. Their bytes are filled in after it has been read. */
class Storages {
  readonly dtypes = new Map<string, string>();
  readonly contents = new Map<string, Bytes>();

  constructor(private readonly source: string) {}

  readonly persistent = (id: unknown): Storage => {
    const [, { name }, key] = checked(referenceSchema, id, this.source);
    if (!Object.hasOwn(TORCH_STORAGES, name)) throw new InputError(`${this.source}: ${name} is no type of storage`);
    this.dtypes.set(key, TORCH_STORAGES[name]);
    return new Storage(TORCH_STORAGES[name], () => {
      const content = this.contents.get(key);
      if (!content) throw new InputError(`${this.source}: the storage ${excerpt(key)} is missing`);
      return content;
    });
  };
}

async function loadZip(bytes: Bytes): Promise<unknown> {
  const members = new Map((await listZip(bytes)).map((member) => [member.name, member]));
  const pickle = [...members.values()].find(({ name }) => /(^|\/)data\.pkl$/.test(name));
  if (!pickle) throw new InputError(`${bytes.name}: a zip archive, but not one that torch.save wrote`);
  const folder = pickle.name.slice(0, -'data.pkl'.length);
  if (members.has(`${folder}constants.pkl`)) {
    throw new InputError(`${bytes.name}: is a TorchScript program; save \`model.state_dict()\` with torch.save`);
  }
  const storages = new Storages(bytes.name);
  const { value } = readPickle({ ...(await pickle.open()), name: bytes.name }, storages);
  for (const key of storages.dtypes.keys()) {
    const member = members.get(`${folder}data/${key}`);
    if (member) storages.contents.set(key, await member.open());
  }
  return value;
}

/** A plain pickle, such as one of numpy arrays, is taken as it is. */
function loadLegacy(bytes: Bytes): unknown {
  const storages = new Storages(bytes.name);
  let offset = 0;
  const next = () => {
    const { value, end } = readPickle(bytes, { offset, persistent: storages.persistent });
    offset = end;
    return value;
  };
  const first = next();
  if (first !== LEGACY_MAGIC) return first;
  const [, , value, keys] = [next(), next(), next(), next()];
  const cursor = new Cursor(bytes, offset);
  for (const key of checked(z.array(z.string()), keys, bytes.name)) {
    const dtype = checked(z.string(), storages.dtypes.get(key), bytes.name);
    storages.contents.set(key, cursor.span(cursor.unsigned(8) * itemSize(dtype)));
  }
  return value;
}

/** The dicts of tensors in `value`, outermost first. */
function* stateDicts(value: unknown, depth = 0, seen = new Set<unknown>()): Generator<[string, NdArray][]> {
  if (!(value instanceof Map) || depth > MAX_WRAPPERS || seen.has(value)) return;
  seen.add(value);
  const tensors = [...value].filter(([key, item]) => typeof key === 'string' && item instanceof NdArray);
  if (tensors.length > 0) yield tensors;
  for (const key of [...WRAPPERS, ...value.keys()]) yield* stateDicts(value.get(key), depth + 1, seen);
}

/** The text of the training config, which MMCV and MMEngine keep beside the state dict. */
function configText(checkpoint: unknown): string {
  const meta = checkpoint instanceof Map ? checkpoint.get('meta') : undefined;
  const text = meta instanceof Map ? (meta.get('cfg') ?? meta.get('config')) : undefined;
  return text instanceof Blob ? text.text() : typeof text === 'string' ? text : '';
}

/** The first state dict that has a key matching `telling`, or else the first of all, as float32. */
export async function readTorchFile(
  bytes: Bytes,
  telling: RegExp,
): Promise<{ tensors: Map<string, Tensor>; config: string }> {
  const checkpoint = isZip(bytes) ? await loadZip(bytes) : loadLegacy(bytes);
  const found = [...stateDicts(checkpoint)];
  const entries = found.find((tensors) => tensors.some(([key]) => telling.test(key))) ?? found[0];
  if (!entries) throw new InputError(`${bytes.name}: holds no state dict`);
  if (entries.reduce((total, [, array]) => total + array.length, 0) > MAX_ELEMENTS) {
    throw new InputError(`${bytes.name}: holds more than ${MAX_ELEMENTS} weights, which is the limit`);
  }
  const tensors = new Map(entries.map(([key, array]) => [key, { shape: array.shape, values: array.floats().slice() }]));
  return { tensors, config: configText(checkpoint) };
}
