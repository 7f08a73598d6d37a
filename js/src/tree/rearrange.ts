// Other drawings of the same tree. They give what Python's Tree methods give, with no kernel.

import { Tree, type TreeData } from "./tree";

/** A node's notes on the branch above it, or else its other notes. */
function notes(data: TreeData, node: number, ofBranch: boolean) {
  const all = Object.entries(data.annotations[node] ?? {});
  return Object.fromEntries(all.filter(([key]) => data.branchKeys.includes(key) === ofBranch));
}

/** Numbers the nodes afresh. Support and notes on a branch follow `branchOf`; the rest stays with its node. */
function renumbered(data: TreeData, root: number, children: number[][], branchOf = (node: number) => node) {
  const [tips, inner, stack]: number[][] = [[], [], [root]];
  const parentOf = new Map<number, number>();
  for (let node = stack.pop(); node !== undefined; node = stack.pop()) {
    (children[node].length ? inner : tips).push(node);
    for (const child of children[node]) {
      parentOf.set(child, node);
      stack.push(child);
    }
  }
  const old = [...tips.reverse(), ...inner.reverse()];
  const number = new Map(old.map((node, index) => [node, index]));
  const moved = <T>(values: Record<number, T>) =>
    Object.fromEntries(old.flatMap((node, index) => (node in values ? [[index, values[node]]] : [])));
  const along = (values: (number | null)[]) =>
    old.map((node) => (node === root || !children[node].length ? null : values[branchOf(node)]));
  return {
    names: tips.map((tip) => data.names[tip]),
    parents: old.map((node) => number.get(parentOf.get(node) ?? -1) ?? -1),
    lengths: old.map((node) => (node === root ? 0 : data.lengths[node])),
    rooted: data.rooted,
    support: Object.fromEntries(Object.entries(data.support).map(([kind, values]) => [kind, along(values)])),
    labels: moved(data.labels),
    annotations: Object.fromEntries(
      old.flatMap((node, index) => {
        const own = { ...notes(data, node, false), ...notes(data, branchOf(node), true) };
        return Object.keys(own).length ? [[index, own]] : [];
      }),
    ),
    branchKeys: data.branchKeys,
  };
}

/** Smaller clades first; or last, if they are first already. */
export function ladderized(tree: Tree): TreeData {
  const sorted = (sign: number) =>
    tree.children.map((children) => children.toSorted((a, b) => sign * (tree.size(a) - tree.size(b))));
  const rising = sorted(1);
  const same = rising.every((children, node) =>
    children.every((child, i) => child === tree.children[node][i]),
  );
  return renumbered(tree.data, tree.root, same ? sorted(-1) : rising);
}

const sum = (a: number | null, b: number | null) => (a === null || b === null ? null : a + b);

/** Rooted on the branch above `node`, at `distance` from it or else in the middle. */
export function rootedOn(tree: Tree, node: number, distance?: number): TreeData {
  const { data, root } = tree;
  const path = [node];
  while (path.at(-1) !== root) path.push(data.parents[path[path.length - 1]]);
  const children = [...tree.children.map((list) => [...list]), [node, path[1]]];
  const lengths = [...data.lengths, 0];
  const annotations = { ...data.annotations };
  const branchOf = new Map<number, number>();
  // Along the path to the old root, each branch now belongs to the node at its other end.
  for (let i = 1; i < path.length; i++) {
    children[path[i]] = children[path[i]]
      .filter((child) => child !== path[i - 1])
      .concat(path.slice(i + 1, i + 2));
    lengths[path[i]] = data.lengths[path[i - 1]];
    branchOf.set(path[i], path[i - 1]);
  }
  if (children[root].length === 1) {
    const [only] = children[root];
    const above = path.length > 2 ? children[path[path.length - 2]] : children[root + 1];
    above[above.indexOf(root)] = only;
    lengths[only] = sum(lengths[only], lengths[root]);
    const twin = path[path.length - 2];
    const joined = { ...notes(data, twin, true), ...notes(data, only, true) };
    for (const half of [twin, only]) annotations[half] = { ...annotations[half], ...joined };
    if (Object.values(data.support).every((values) => values[only] === null)) branchOf.set(only, twin);
  }
  const other = children[root + 1][1];
  const whole = lengths[other];
  if (whole !== null) {
    lengths[node] = distance ?? whole / 2;
    lengths[other] = Math.max(0, whole - lengths[node]);
  }
  return renumbered(
    { ...data, lengths, annotations, rooted: true },
    root + 1,
    children,
    (n) => branchOf.get(n) ?? n,
  );
}

/** Rooted halfway between the two tips that are farthest apart. The deepest tip is one of them. */
export function midpointRooted(tree: Tree): TreeData {
  const hung = new Tree(rootedOn(tree, deepest(tree).tip, 0));
  const { parents, lengths } = hung.data;
  const { tip, depths } = deepest(hung);
  const half = depths[tip] / 2;
  let node = tip;
  while (depths[parents[node]] > half) node = parents[node];
  return rootedOn(hung, node, Math.min(depths[node] - half, Number(lengths[node])));
}

function deepest(tree: Tree) {
  const { parents, lengths } = tree.data;
  const depths = new Float64Array(parents.length);
  let tip = 0;
  for (let node = tree.root - 1; node >= 0; node--) {
    depths[node] = depths[parents[node]] + Math.max(0, Number(lengths[node]));
  }
  for (let node = 0; node < tree.nTips; node++) if (depths[node] > depths[tip]) tip = node;
  return { tip, depths };
}
