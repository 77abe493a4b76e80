/**
 * Reads a .tflite file, as far as the pose networks need it.
 *
 * The file is a FlatBuffer. A table starts with the distance back to a list of its fields' places. A field that is a
 * table or a vector holds the distance to it, and a vector is its length followed by its items.
 */

/** Numbers of fields in TensorFlow Lite's schema. */
const MODEL = { operatorCodes: 1, subgraphs: 2, buffers: 4 };
const SUBGRAPH = { tensors: 0, inputs: 1, outputs: 2, operators: 3 };
const OPERATOR = { code: 0, inputs: 1, outputs: 2, options: 4 };
const TENSOR = { shape: 0, buffer: 2 };

export interface TfliteOperator {
  /** The schema's number for its kind. */
  code: number;
  /** Numbers of tensors. */
  inputs: number[];
  output: number;
  /** A field of its options, by number. All that are used fit one byte. */
  option(field: number): number;
  /** Where it stands in the file. */
  place: number;
}

export class TfliteFile {
  private readonly view: DataView;
  private readonly model: number;
  private readonly graph: number;

  constructor(private readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.model = this.follow(0);
    this.graph = this.table(this.model, MODEL.subgraphs, 0);
  }

  get input(): number {
    return this.integers(this.graph, SUBGRAPH.inputs)[0];
  }

  shape(tensor: number): number[] {
    return this.integers(this.table(this.graph, SUBGRAPH.tensors, tensor), TENSOR.shape);
  }

  /** The bytes of a constant. */
  content(tensor: number): DataView {
    const buffer = this.integer(this.field(this.table(this.graph, SUBGRAPH.tensors, tensor), TENSOR.buffer));
    const start = this.follow(this.field(this.table(this.model, MODEL.buffers, buffer), 0));
    return new DataView(this.bytes.buffer, this.bytes.byteOffset + start + 4, this.integer(start));
  }

  /** The tensors that are these of the file's outputs, and the operators that they need, in order. */
  partFor(kept: readonly number[]): { outputs: number[]; operators: TfliteOperator[] } {
    const outputs = kept.map((index) => this.integers(this.graph, SUBGRAPH.outputs)[index]);
    const needed = new Set(outputs);
    const operators: TfliteOperator[] = [];
    for (const item of this.items(this.graph, SUBGRAPH.operators).reverse()) {
      const operator = this.operatorAt(this.follow(item));
      if (!needed.has(operator.output)) continue;
      for (const tensor of operator.inputs) needed.add(tensor);
      operators.unshift(operator);
    }
    return { outputs, operators };
  }

  /** A copy that holds only that part, as LiteRT runs every operator of a file. Its vectors are shortened in place. */
  withOutputs(kept: readonly number[]): Uint8Array {
    const { outputs, operators } = this.partFor(kept);
    const copy = new Uint8Array(this.bytes);
    const view = new DataView(copy.buffer);
    const rewrite = (field: number, length: number, stored: (index: number, item: number) => number) => {
      const items = this.items(this.graph, field);
      view.setInt32(items[0] - 4, length, true);
      for (const [index, item] of items.slice(0, length).entries()) view.setInt32(item, stored(index, item), true);
    };
    rewrite(SUBGRAPH.outputs, outputs.length, (index) => outputs[index]);
    rewrite(SUBGRAPH.operators, operators.length, (index, item) => operators[index].place - item);
    return copy;
  }

  private operatorAt(place: number): TfliteOperator {
    const byte = (table: number, field: number) => {
      const at = this.field(table, field);
      return at === table ? 0 : this.bytes[at];
    };
    return {
      code: byte(this.table(this.model, MODEL.operatorCodes, byte(place, OPERATOR.code)), 0),
      inputs: this.integers(place, OPERATOR.inputs),
      output: this.integers(place, OPERATOR.outputs)[0],
      option: (field) => byte(this.follow(this.field(place, OPERATOR.options)), field),
      place,
    };
  }

  private integer(at: number): number {
    return this.view.getInt32(at, true);
  }

  private follow(at: number): number {
    return at + this.integer(at);
  }

  /** Where a field of a table stands. For one that is left out, as a zero is, it is the table's own place. */
  private field(table: number, field: number): number {
    const list = table - this.integer(table);
    const entry = 4 + 2 * field;
    return table + (entry < this.view.getUint16(list, true) ? this.view.getUint16(list + entry, true) : 0);
  }

  /** Where the items of a vector stand, at four bytes each. */
  private items(table: number, field: number): number[] {
    const start = this.follow(this.field(table, field));
    return Array.from({ length: this.integer(start) }, (_, index) => start + 4 + 4 * index);
  }

  private integers(table: number, field: number): number[] {
    return this.items(table, field).map((item) => this.integer(item));
  }

  private table(table: number, field: number, index: number): number {
    return this.follow(this.follow(this.field(table, field)) + 4 + 4 * index);
  }
}
