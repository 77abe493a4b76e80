/**
 * Cuts unwanted outputs from a .tflite file, with the operators that only they need. LiteRT runs every operator of a
 * file, and the landmark network spends a good part of its time on a segmentation mask.
 *
 * The file is a FlatBuffer. A table starts with the distance back to a list of its fields' places. A field that is a
 * vector holds the distance to its length, which its items follow. So a vector can be shortened where it stands.
 */

/** Numbers of fields in TensorFlow Lite's schema. */
const MODEL = { subgraphs: 2 };
const SUBGRAPH = { outputs: 2, operators: 3 };
const OPERATOR = { inputs: 1, outputs: 2 };

/** A copy of the file that gives only these of its outputs, in this order. */
export function withOutputs(file: Uint8Array, kept: readonly number[]): Uint8Array {
  const copy = new Uint8Array(file);
  const view = new DataView(copy.buffer);
  const integer = (at: number) => view.getInt32(at, true);
  const follow = (at: number) => at + integer(at);
  const vector = (table: number, field: number) =>
    follow(table + view.getUint16(table - integer(table) + 4 + 2 * field, true));
  const places = (start: number) => Array.from({ length: integer(start) }, (_, index) => start + 4 + 4 * index);
  const integers = (table: number, field: number) => places(vector(table, field)).map(integer);
  const rewrite = (start: number, items: number[], stored: (item: number, place: number) => number) => {
    view.setInt32(start, items.length, true);
    for (const [index, place] of places(start).entries()) view.setInt32(place, stored(items[index], place), true);
  };

  const [graph] = places(vector(follow(0), MODEL.subgraphs)).map(follow);
  const outputs = kept.map((index) => integers(graph, SUBGRAPH.outputs)[index]);
  const needed = new Set(outputs);
  const operators: number[] = [];
  for (const operator of places(vector(graph, SUBGRAPH.operators)).map(follow).reverse()) {
    if (!integers(operator, OPERATOR.outputs).some((tensor) => needed.has(tensor))) continue;
    for (const tensor of integers(operator, OPERATOR.inputs)) needed.add(tensor);
    operators.unshift(operator);
  }
  rewrite(vector(graph, SUBGRAPH.outputs), outputs, (tensor) => tensor);
  rewrite(vector(graph, SUBGRAPH.operators), operators, (operator, place) => operator - place);
  return copy;
}
