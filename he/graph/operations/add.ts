/** The sum of a branch and its shortcut. Folding makes the shortcut a part of the branch's temporal convolution. */

import type { Gradient } from '../gradient.js';
import type { Ranges } from '../interval.js';
import { plus } from '../interval.js';
import type { Backward, Values } from '../node.js';
import { Node } from '../node.js';

export class Add extends Node {
  constructor(name: string, branch: Node, shortcut: Node) {
    super(name, [branch, shortcut], branch);
    if (shortcut.channels !== branch.channels || shortcut.positions !== branch.positions)
      throw new RangeError(`${name}: expected two values of one type`);
  }

  describe(): string {
    return 'add';
  }

  evaluate([x, y]: Values[]): Values {
    return (...place) => x(...place) + y(...place);
  }

  bound([x, y]: Ranges[]): Ranges {
    return x.map((row, channel) => row.map((own, joint) => plus(own, y[channel][joint])));
  }

  backward(gradient: Gradient): Backward {
    return { inputs: [gradient, gradient] };
  }
}
