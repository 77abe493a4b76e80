/** A network is a graph of nodes, from the input to the logits. Nodes never change, so a pass gives a new network. */

import { range } from '../../common/arrays.js';
import { memoize } from '../../common/memoize.js';
import type { Node, Values, ValueType } from './node.js';
import { LinearClassifier } from './operations/classifier.js';
import { NetworkInput } from './operations/input.js';
import { LinearLayer } from './operations/layer.js';
import type { WeightedSum } from './operations/weighted-sum.js';

export class Network {
  /** Each after those that it reads. */
  readonly nodes: Node[];
  readonly layers: LinearLayer[];
  readonly input: NetworkInput;
  readonly classes: number;

  constructor(readonly output: WeightedSum) {
    const visited = new Set<Node>();
    const visit = (node: Node) => {
      if (visited.has(node)) return;
      node.inputs.forEach(visit);
      visited.add(node);
    };
    visit(output);
    this.nodes = [...visited];
    this.layers = this.all(LinearLayer);
    [this.input] = this.all(NetworkInput);
    this.classes = output.channels;
  }

  /** The output, unless a pass has replaced the model's own. */
  get classifier(): LinearClassifier {
    if (this.output instanceof LinearClassifier) return this.output;
    throw new Error('expected a network whose tail is not collapsed');
  }

  all<Kind extends Node>(kind: abstract new (...parts: never[]) => Kind): Kind[] {
    return this.nodes.filter((node): node is Kind => node instanceof kind);
  }

  readersOf(node: Node): Node[] {
    return this.nodes.filter(({ inputs }) => inputs.includes(node));
  }

  /** Gives each node its result, from those of its inputs. Returns the output's. */
  walk<Result>(visit: (node: Node, inputs: Result[]) => Result): Result {
    const resultOf = memoize((node: Node): Result => visit(node, node.inputs.map(resultOf)));
    return resultOf(this.output);
  }

  /** The logits in the clear. `values` is (channels, frames, joints, persons), and normalised as a client does it. */
  evaluate(values: ArrayLike<number>): number[] {
    const logits = this.walk<Values>((node, inputs) =>
      node === this.input ? reading(node, values) : reading(node, tabulate(node, node.evaluate(inputs))),
    );
    return range(this.classes).map((label) => logits(label, 0, 0, 0));
  }

  /** A line for each node, with its type as channels × frames × joints × persons. */
  toString(): string {
    const nameOf = (node: Node) => `%${this.nodes.indexOf(node)}`;
    const rows = this.nodes.map((node) => [
      `${nameOf(node)} = ${[node.describe(), ...node.inputs.map(nameOf)].join(' ')}`,
      `: ${node.channels}×${node.frames}×${node.joints}×${node.persons}`,
      `# ${node.name}`,
    ]);
    const widths = [0, 1].map((column) => Math.max(...rows.map((row) => row[column].length)));
    return rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')).join('\n');
  }
}

function reading({ frames, joints, persons }: ValueType, values: ArrayLike<number>): Values {
  return (channel, frame, joint, person) => values[((channel * frames + frame) * joints + joint) * persons + person];
}

function tabulate({ channels, frames, joints, persons }: ValueType, values: Values): Float64Array {
  return Float64Array.from({ length: channels * frames * joints * persons }, (_, at) => {
    const [place, row] = [Math.floor(at / persons), Math.floor(at / (persons * joints))];
    return values(Math.floor(row / frames), row % frames, place % joints, at % persons);
  });
}
