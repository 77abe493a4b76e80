/** All that a pickle may name: plain containers, numpy arrays and PyTorch tensors, each imitated here. */
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { checkSize, excerpt, MAX_TEXT_BYTES } from '../../common/text.js';
import { type Bytes, memoryBytes, sliceBytes } from '../storage/bytes.js';
import { NdArray } from './array.js';
import { itemSize, stridesOf } from './dtype.js';

/** Bytes, or a long string. `utf8` marks bytes that were stored as the UTF-8 of their Latin-1 characters. */
export class Blob {
  constructor(
    private readonly stored: Bytes,
    private readonly utf8 = false,
  ) {}

  bytes(): Bytes {
    return this.utf8 ? memoryBytes(Buffer.from(this.text(), 'latin1'), this.stored.name) : this.stored;
  }

  text(): string {
    checkSize(this.stored.size, MAX_TEXT_BYTES, this.stored.name);
    return this.stored.read(0, this.stored.size).toString();
  }
}

/** An object that is made first and given its state later. */
export class Shell {
  filled: unknown;

  constructor(private readonly make: (state: unknown) => unknown) {}

  fill(state: unknown): unknown {
    this.filled = this.make(state);
    return this.filled;
  }
}

export class Constructor {
  constructor(
    readonly name: string,
    private readonly make?: Make,
  ) {}

  call(args: unknown[], source: string): unknown {
    if (!this.make) throw refusal(this.name, source);
    return this.make(args, source);
  }
}

/** The flat memory that PyTorch tensors are views of. In a legacy file it comes after the pickle. */
export class Storage {
  constructor(
    readonly dtype: string,
    readonly bytes: () => Bytes,
  ) {}
}

class Dtype {
  constructor(readonly code: string) {}
}

type Make = (args: unknown[], source: string) => unknown;

export function checked<Schema extends z.ZodType>(schema: Schema, value: unknown, source: string): z.output<Schema> {
  const result = schema.safeParse(value);
  if (!result.success) throw new InputError(`${source}: not a readable pickle: an object in it is malformed`);
  return result.data;
}

function taking<Schema extends z.ZodType>(
  schema: Schema,
  make: (args: z.output<Schema>, source: string) => unknown,
): Make {
  return (args, source) => make(checked(schema, args, source), source);
}

const sizes = z.array(z.number());
const dtype = z.instanceof(Dtype);
const binary = z.union([z.instanceof(Blob), z.string()]);
const rest = z.unknown();

function toBlob(content: Blob | string, source: string): Blob {
  return content instanceof Blob ? content : new Blob(memoryBytes(Buffer.from(content, 'latin1'), source));
}

function numpyArray(
  code: string,
  shape: number[],
  fortran: boolean,
  content: Blob | string | unknown[],
  source: string,
) {
  const read = () => (Array.isArray(content) ? content : toBlob(content, source).bytes());
  return new NdArray(source, code, shape, stridesOf(shape, fortran), read);
}

const arrayState = z.tuple([rest, sizes, dtype, z.coerce.boolean(), z.union([binary, z.array(rest)])]);
const dtypeState = z.tuple([rest, z.string()], rest);

const makeDict = taking(z.tuple([z.array(z.tuple([rest, rest])).optional()]), ([pairs]) => new Map(pairs));
const makeList = taking(z.tuple([z.array(rest).optional()]), ([items]) => items ?? []);
const makeBytes = taking(z.tuple([binary.optional()], rest), ([content], source) => toBlob(content ?? '', source));
const makeTensor = taking(
  z
    .tuple([z.instanceof(Storage), z.int().min(0), sizes, sizes], rest)
    .refine((args) => args[2].length === args[3].length),
  ([storage, offset, shape, strides], source) =>
    new NdArray(source, storage.dtype, shape, strides, () => {
      const whole = storage.bytes();
      const start = offset * itemSize(storage.dtype);
      return sliceBytes(whole, start, whole.size - start, source);
    }),
);

const MMENGINE_LOG = 'mmengine.logging.history_buffer.HistoryBuffer';

const MAKERS: Record<string, Make> = {
  'builtins.dict': makeDict,
  'builtins.list': makeList,
  'builtins.set': makeList,
  'builtins.frozenset': makeList,
  'builtins.bytes': makeBytes,
  'builtins.bytearray': makeBytes,
  '_codecs.encode': makeBytes,
  'collections.OrderedDict': makeDict,
  'collections.defaultdict': () => new Map(),
  'collections.Counter': ([counts]) => counts ?? new Map(),
  'numpy.dtype': taking(
    z.tuple([z.string()], rest),
    ([code], source) => new Shell((state) => new Dtype(checked(dtypeState, state, source)[1] + code)),
  ),
  'numpy.core.multiarray._reconstruct': (_, source) =>
    new Shell((state) => {
      const [, shape, { code }, fortran, content] = checked(arrayState, state, source);
      return numpyArray(code, shape, fortran, content, source);
    }),
  'numpy.core.numeric._frombuffer': taking(
    z.tuple([binary, dtype, sizes, z.string(), sizes.nullish()]),
    ([content, { code }, shape, order, axes], source) => {
      if (order !== 'K' || !axes) return numpyArray(code, shape, order === 'F', content, source);
      // A transposed array is stored in the order of its memory, with the permutation that restores it.
      const strides = stridesOf(shape);
      const permuted = (values: number[]) => axes.map((axis) => values[axis]);
      return new NdArray(source, code, permuted(shape), permuted(strides), () => toBlob(content, source).bytes());
    },
  ),
  'numpy.core.multiarray.scalar': taking(
    z.tuple([dtype, binary]),
    ([{ code }, content], source) => numpyArray(code, [], false, content, source).items()[0],
  ),
  'torch._utils._rebuild_tensor': makeTensor,
  'torch._utils._rebuild_tensor_v2': makeTensor,
  'torch._utils._rebuild_parameter': ([tensor]) => tensor,
  'torch._utils._rebuild_parameter_with_state': ([tensor]) => tensor,
  'torch.Size': makeList,
  'torch.device': ([name]) => name,
  // MMEngine leaves its training log in a checkpoint: objects of this class, and references to its methods.
  [MMENGINE_LOG]: () => new Map(),
  'builtins.getattr': ([owner], source) => {
    if (owner instanceof Constructor && owner.name === MMENGINE_LOG) return null;
    throw refusal('builtins.getattr', source);
  },
  'mmengine.config.config.ConfigDict': makeDict,
};

export const TORCH_STORAGES: Record<string, string> = {
  'torch.FloatStorage': '<f4',
  'torch.DoubleStorage': '<f8',
  'torch.HalfStorage': '<f2',
  'torch.BFloat16Storage': '<B2',
  'torch.LongStorage': '<i8',
  'torch.IntStorage': '<i4',
  'torch.ShortStorage': '<i2',
  'torch.CharStorage': '<i1',
  'torch.ByteStorage': '<u1',
  'torch.BoolStorage': '<b1',
};

/** Types that are only ever passed as arguments. */
const MENTIONED = /^(numpy\.ndarray|builtins\.(int|long|float|str)|torch\.(b?float|u?int)\d+)$/;

function refusal(name: string, source: string): InputError {
  return new InputError(
    `${source}: the pickle asks for ${excerpt(name)}, and reading it would run code. Only plain containers, numpy ` +
      'arrays and tensors are accepted; for a model, save `model.state_dict()` alone',
  );
}

export function findConstructor(module: string, member: string, source: string): Constructor {
  const name = `${module}.${member}`
    .replace(/^__builtin__\./, 'builtins.')
    .replace(/^numpy\._core\./, 'numpy.core.')
    .replace(/^torch\.cuda\.(?=\w+Storage$)/, 'torch.');
  if (Object.hasOwn(MAKERS, name)) return new Constructor(name, MAKERS[name]);
  if (Object.hasOwn(TORCH_STORAGES, name) || MENTIONED.test(name)) return new Constructor(name);
  throw refusal(`${module}.${member}`, source);
}
