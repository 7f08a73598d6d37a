// Trees as arrays, numbered as in Python: tips in drawing order, then inner nodes in postorder.
// A child's number is below its parent's, so a loop up or down the numbers stands in for recursion.

export interface TreeData {
  names: string[];
  parents: number[];
  lengths: (number | null)[];
  rooted: boolean;
  support: Record<string, (number | null)[]>;
  labels: Record<number, string>;
  annotations: Record<number, Record<string, string>>;
  /** The branches whose splits the other tree lacks. */
  marked: number[];
  /** The tips and collapsed clades, in order. */
  leaves: number[];
  clades: [node: number, name: string][];
}

export class Tree {
  readonly nTips: number;
  readonly root: number;
  readonly children: number[][];
  /** The tips below a node are `first[node]` to `last[node]`. */
  readonly first: Int32Array;
  readonly last: Int32Array;
  readonly tips: Map<string, number>;
  readonly hasLengths: boolean;

  constructor(readonly data: TreeData) {
    const { names, parents, lengths } = data;
    this.nTips = names.length;
    this.root = parents.length - 1;
    this.tips = new Map(names.map((name, tip) => [name, tip]));
    this.hasLengths = !lengths.includes(null) && lengths.some((length) => Number(length) > 0);
    this.children = parents.map(() => []);
    this.first = Int32Array.from(parents, (_, node) => node);
    this.last = Int32Array.from(parents, (_, node) => (node < this.nTips ? node : 0));
    for (let node = 0; node < this.root; node++) {
      const parent = parents[node];
      this.children[parent].push(node);
      this.first[parent] = Math.min(this.first[parent], this.first[node]);
      this.last[parent] = Math.max(this.last[parent], this.last[node]);
    }
    for (const children of this.children) children.sort((a, b) => this.first[a] - this.first[b]);
  }

  size(node: number): number {
    return this.last[node] - this.first[node] + 1;
  }

  clade(node: number): string[] {
    return this.data.names.slice(this.first[node], this.last[node] + 1);
  }

  holds(node: number, other: number): boolean {
    return this.first[node] <= this.first[other] && this.last[other] <= this.last[node];
  }

  /** Whether the branch above a node has two or more tips on each side. */
  isInner(node: number): boolean {
    return this.size(node) > 1 && this.size(node) < this.nTips - 1;
  }

  /** The node with just these tips below it, or -1. */
  find(names: string[]): number {
    const tips = names.map((name) => this.tips.get(name) ?? -1);
    if (!tips.length || tips.includes(-1)) return -1;
    let node = tips[0];
    for (const tip of tips) while (!this.holds(node, tip)) node = this.data.parents[node];
    return this.size(node) === new Set(tips).size ? node : -1;
  }

  /** For each node, the value that all tips below it share, or `mixed`. */
  shared<T>(ofTip: (name: string) => T, mixed: T): T[] {
    const values = this.data.names.map(ofTip);
    for (const children of this.children.slice(this.nTips)) {
      const value = values[children[0]];
      values.push(children.every((child) => values[child] === value) ? value : mixed);
    }
    return values;
  }
}
