/** The graph that a user names: a built-in one, or a file of edges. */
import { existsSync } from 'node:fs';
import { parse } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../common/errors.js';
import { readJson } from '../../common/json.js';
import { validate } from '../../common/schema.js';
import { validateTyped } from '../../common/typed.js';
import { edgesSchema, type Graph, graphSchema, jointSchema, landmarksSchema, middleJoint } from './graph.js';
import { findBuiltin, GRAPH_NAMES } from './skeletons.js';

const graphFileSchema = z.strictObject({
  name: z.string().optional(),
  joints: z.int().min(1).optional(),
  edges: edgesSchema.min(1),
  centre: jointSchema.optional(),
  center: jointSchema.optional(),
  landmarks: landmarksSchema.optional(),
});

/** A built-in graph, or a JSON file: a list of edges, or an object with `edges`. Edges without a joint 0 count from 1. */
export async function resolveGraph(nameOrFile: string): Promise<Graph> {
  const builtin = findBuiltin(nameOrFile);
  if (builtin) return builtin;
  if (!existsSync(nameOrFile)) {
    throw new InputError(`graph ${nameOrFile}: neither a file nor one of ${GRAPH_NAMES.join(', ')}`);
  }
  const json = await readJson(nameOrFile);
  const given = validateTyped(graphFileSchema, Array.isArray(json) ? { edges: json } : json, nameOrFile);
  const used = given.edges.flat();
  const highest = used.reduce((left, right) => Math.max(left, right));
  const first = !used.includes(0) && highest === (given.joints ?? highest) ? 1 : 0;
  const shift = (joints: number[]) => joints.map((one) => one - first);
  const centre = given.centre ?? given.center;
  const landmarks = given.landmarks && Object.entries(given.landmarks).map(([part, joints]) => [part, shift(joints)]);
  const graph = validate(
    graphSchema,
    {
      name: given.name ?? parse(nameOrFile).name,
      joints: given.joints ?? highest + 1 - first,
      edges: given.edges.map(shift),
      centre: centre === undefined ? 0 : centre - first,
      ...(landmarks && { landmarks: Object.fromEntries(landmarks) }),
    },
    nameOrFile,
  );
  return centre === undefined ? { ...graph, centre: middleJoint(graph) } : graph;
}
