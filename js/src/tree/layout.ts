// Where the nodes lie, before they are fitted to a page.

import type { Tree } from "./tree";

export type Shape = "rectangular" | "circular" | "unrooted";

const COLLAPSED_ROWS = 2;

export class Layout {
  readonly x: Float64Array;
  readonly y: Float64Array;
  /** The direction in which a node's branch and name run. */
  readonly angle: Float64Array;
  /** The distance from the root to a node, and to the farthest tip below it. */
  readonly depth: Float64Array;
  readonly reach: Float64Array;
  /** How many rows a node's clade takes: 0 for a node inside a collapsed clade. */
  readonly rows: Float64Array;
  /** The tips and collapsed clades, in order. */
  readonly leaves: number[] = [];
  readonly toScale: boolean;

  constructor(
    readonly tree: Tree,
    readonly shape: Shape,
    cladogram: boolean,
    readonly collapsed: Set<number>,
  ) {
    const { parents } = tree.data;
    const array = () => new Float64Array(parents.length);
    [this.x, this.y, this.angle, this.depth, this.rows] = [array(), array(), array(), array(), array()];
    this.toScale = tree.hasLengths && !cladogram;
    const steps = this.toScale
      ? tree.data.lengths.map((length) => Math.max(0, Number(length)))
      : this.levelSteps();
    for (let node = tree.root - 1; node >= 0; node--)
      this.depth[node] = this.depth[parents[node]] + steps[node];
    this.reach = this.depth.slice();
    for (let node = 0; node < tree.root; node++) {
      this.reach[parents[node]] = Math.max(this.reach[parents[node]], this.reach[node]);
    }
    const across = this.placeRows();
    for (let node = tree.root; node >= 0; node--) {
      if (shape === "rectangular") {
        this.x[node] = this.depth[node];
        this.y[node] = across[node];
        continue;
      }
      const angle = 2 * Math.PI * across[node];
      const from = shape === "unrooted" ? parents[node] : -1;
      const run = from < 0 ? this.depth[node] : steps[node];
      this.angle[node] = angle;
      this.x[node] = (from < 0 ? 0 : this.x[from]) + run * Math.cos(angle);
      this.y[node] = (from < 0 ? 0 : this.y[from]) + run * Math.sin(angle);
    }
  }

  get totalRows(): number {
    return this.rows[this.tree.root];
  }

  isLeaf(node: number): boolean {
    return node < this.tree.nTips || this.collapsed.has(node);
  }

  /** How far beyond a leaf's node its name begins: past a collapsed clade's triangle, or on the rim. */
  overhang(node: number): number {
    return this.reach[this.shape === "circular" ? this.tree.root : node] - this.depth[node];
  }

  /** Branch lengths for a cladogram: they bring all tips into line, or are equal in an unrooted one. */
  private levelSteps(): number[] {
    const { parents } = this.tree.data;
    if (this.shape === "unrooted") return parents.map(() => 1);
    const heights = parents.map(() => 0);
    for (let node = 0; node < this.tree.root; node++) {
      heights[parents[node]] = Math.max(heights[parents[node]], heights[node] + 1);
    }
    return parents.map((parent, node) => (parent < 0 ? 0 : heights[parent] - heights[node]));
  }

  /** Each node's place across the tree, in 0..1. */
  private placeRows(): Float64Array {
    const { tree, rows } = this;
    const { parents } = tree.data;
    const hidden = new Uint8Array(parents.length);
    for (let node = tree.root - 1; node >= 0; node--) {
      hidden[node] = hidden[parents[node]] || Number(this.collapsed.has(parents[node]));
    }
    for (let node = 0; node <= tree.root; node++) {
      if (!hidden[node] && this.isLeaf(node)) {
        rows[node] = node < tree.nTips ? 1 : COLLAPSED_ROWS;
        this.leaves.push(node);
      }
      if (node < tree.root) rows[parents[node]] += rows[node];
    }
    this.leaves.sort((a, b) => tree.first[a] - tree.first[b]);
    const across = new Float64Array(parents.length);
    let row = 0;
    for (const leaf of this.leaves) {
      across[leaf] = (row + rows[leaf] / 2) / this.totalRows;
      row += rows[leaf];
    }
    for (let node = tree.nTips; node <= tree.root; node++) {
      if (hidden[node] || this.collapsed.has(node)) continue;
      const children = tree.children[node];
      const [top, bottom] = [children[0], children[children.length - 1]];
      // In an unrooted tree a branch points at the middle of its clade's wedge, so that none cross.
      const lean = this.shape === "unrooted" ? (rows[bottom] - rows[top]) / 2 / this.totalRows : 0;
      across[node] = (across[top] + across[bottom] + lean) / 2;
    }
    return across;
  }
}
