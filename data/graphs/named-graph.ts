/** The skeleton that a set of joint names belongs to: a built-in one, or a part of one. */
import { type Graph, middleJoint, parents } from './graph.js';
import { commonName, JOINT_NAMES } from './joint-names.js';
import { placesOf } from './joint-order.js';
import { builtinGraph, findBuiltin } from './skeletons.js';

const MOST_NAMED = 75;

/** The edges of a user's own graph count the joints as the files list them, so those stay in that order. */
export function orderFor(listed: string[], given: Graph | 'inferred' | undefined): { names: string[]; graph?: Graph } {
  if (typeof given !== 'object') return namedGraph(listed) ?? { names: listed };
  const named = namedGraph(listed);
  const own = named?.graph.name === given.name ? named.names : JOINT_NAMES[given.name];
  const isBuiltin = String(findBuiltin(given.name)?.edges) === String(given.edges);
  return { names: isBuiltin && own && placesOf(own, listed) ? own : listed };
}

/** `names` are in the order of the graph's joints. */
function namedGraph(given: readonly string[]): { graph: Graph; names: string[] } | undefined {
  if (given.length > MOST_NAMED) return undefined;
  // Names are matched as they are spelt, and only then by their synonyms.
  const [found] = [(name: string) => name, commonName].flatMap((spell) =>
    Object.entries(JOINT_NAMES)
      .map(([skeleton, own]) => ({
        skeleton,
        all: own.map((name) => given.find((one) => spell(one) === spell(name)) ?? name),
      }))
      .filter(({ all }) => given.every((name) => all.includes(name)))
      .sort((left, right) => Number(right.all.length === given.length) - Number(left.all.length === given.length)),
  );
  if (!found) return undefined;
  const { skeleton, all } = found;
  const names = all.filter((name) => given.includes(name));
  const whole = builtinGraph(skeleton);
  return { graph: names.length === all.length ? whole : partOf(whole, all, names), names };
}

/** A joint whose neighbour towards the centre is absent is joined to the next one that is there. */
function partOf(whole: Graph, all: string[], names: string[]): Graph {
  const places = all.map((name) => names.indexOf(name));
  const parentOf = parents(whole);
  const edges: Graph['edges'] = [];
  let root: number | undefined;
  places.forEach((place, joint) => {
    if (place < 0) return;
    let above = parentOf[joint];
    while (places[above] < 0 && parentOf[above] !== above) above = parentOf[above];
    if (above !== joint && places[above] >= 0) edges.push([places[above], place]);
    else if (root === undefined) root = place;
    else edges.push([root, place]);
  });
  const graph = { name: `part of ${whole.name}`, joints: names.length, edges, centre: places[whole.centre] };
  const landmarks = landmarksOf(whole, all, names);
  return { ...graph, centre: graph.centre < 0 ? middleJoint(graph) : graph.centre, ...(landmarks && { landmarks }) };
}

/** The whole skeleton's landmarks, where they are there. Otherwise the lowest and the highest level of the trunk. */
function landmarksOf({ landmarks }: Graph, all: string[], names: string[]): Graph['landmarks'] {
  if (!landmarks) return undefined;
  const named = (joints: number[]) => joints.map((joint) => all[joint]);
  const placed = (group: string[]) => group.map((name) => names.indexOf(name));
  const firstPresent = (...groups: string[][]) => groups.map(placed).find((group) => !group.includes(-1));
  const both = (part: string) => [`left${part}`, `right${part}`];
  const hips = firstPresent(named(landmarks.hip), both('hip'));
  const shoulders = firstPresent(named(landmarks.neck), both('shoulder'));
  const hip = hips ?? shoulders;
  const neck = hips && shoulders ? shoulders : firstPresent(['head'], ['nose']);
  const sides = landmarks.left
    .map((joint, pair) => placed(named([joint, landmarks.right[pair]])))
    .filter((pair) => !pair.includes(-1));
  if (!hip || !neck || sides.length === 0) return undefined;
  return { hip, neck, left: sides.map(([left]) => left), right: sides.map(([, right]) => right) };
}

/** Whether most of the names that any skeleton knows stand where this skeleton has them. */
export function agreesWith(skeleton: string, names: readonly string[]): boolean {
  const known = new Set(Object.values(JOINT_NAMES).flat().map(commonName));
  const own = (JOINT_NAMES[skeleton] ?? []).map(commonName);
  const telling = names.map(commonName).flatMap((name, place) => (known.has(name) ? [name === own[place]] : []));
  return own.length === 0 || telling.filter(Boolean).length >= 0.75 * telling.length;
}
