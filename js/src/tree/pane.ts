// One tree fitted to a box and seen through a camera: the pixel geometry that drawing and pointing share.

import { clamp, count, extent } from "../numbers";
import { textWidth } from "../theme";
import type { Layout } from "./layout";
import { type Box, line, type Pen } from "./painter";

export interface Camera {
  zoom: number;
  x: number;
  y: number;
}

export const HOME: Camera = { zoom: 1, x: 0, y: 0 };
export const LABEL_SIZE = 12;
export const LABEL_GAP = 7;
export const MARGIN = 12;
const SMALLEST_LABEL = 7;
/** A rectangular tree is stretched only downwards until its rows are this tall. */
const ROOMY_ROW = 24;

export function leafLabel({ tree }: Layout, node: number): string {
  if (node < tree.nTips) return tree.data.names[node];
  const label = tree.data.labels[node];
  const first = tree.data.names[tree.first[node]];
  return label ? `${label} (${count(tree.size(node), "tip")})` : `${first} and ${tree.size(node) - 1} more`;
}

export class Pane {
  /** Pixels from the corner of the box. */
  readonly x: Float64Array;
  readonly y: Float64Array;
  /** Pixels for a unit of branch length. */
  scale = 1;
  camera = HOME;
  /** Where names were last drawn: node and line. */
  labels: [number, number, number, number, number][] = [];
  private readonly home: { x: number; y: number; across: number; down: number };

  /** Names wider than `labelRoom` are shortened. */
  constructor(
    readonly layout: Layout,
    readonly box: Box,
    readonly labelRoom: number,
  ) {
    this.x = layout.x.slice();
    this.y = layout.y.slice();
    this.home = layout.shape === "rectangular" ? this.fitRows() : this.fitRound();
    this.look(HOME);
  }

  /** How much more than at first the tree is stretched across. */
  stretch(zoom: number): number {
    if (this.layout.shape !== "rectangular") return zoom;
    return Math.max(1, zoom * Math.min(1, this.home.down / this.layout.totalRows / ROOMY_ROW));
  }

  look(camera: Camera): void {
    const { layout, home } = this;
    const stretch = this.stretch(camera.zoom);
    this.camera = camera;
    this.scale = home.across * stretch;
    for (let node = 0; node < this.x.length; node++) {
      this.x[node] = (home.x + layout.x[node] * home.across) * stretch + camera.x;
      this.y[node] = (home.y + layout.y[node] * home.down) * camera.zoom + camera.y;
    }
  }

  /** The camera after zooming about a point and panning, kept where some of the tree is in sight. */
  moved(factor: number, aboutX: number, aboutY: number, panX = 0, panY = 0): Camera {
    const { camera, box } = this;
    const zoom = clamp(camera.zoom * factor, 1, Math.max(16, this.layout.totalRows));
    if (zoom === 1 && factor < 1) return HOME;
    const shifted = (from: number, about: number, before: number, after: number, pan: number, size: number) =>
      clamp(about - ((about - from) * after) / before + pan, size / 2 - size * after, size / 2);
    return {
      zoom,
      x: shifted(camera.x, aboutX, this.stretch(camera.zoom), this.stretch(zoom), panX, box.width),
      y: shifted(camera.y, aboutY, camera.zoom, zoom, panY, box.height),
    };
  }

  /** The pixels between neighbouring names. */
  get rowHeight(): number {
    return this.layout.shape === "rectangular"
      ? (this.home.down * this.camera.zoom) / this.layout.totalRows
      : this.rimSpacing(this.scale);
  }

  /** The size of type for names, or 0 if they are too crowded to read. */
  get labelSize(): number {
    return this.sizeFor(this.rowHeight);
  }

  /** The point `pixels` beyond a node, along its direction, and `aside` pixels to one side. */
  beyond(node: number, pixels: number, aside = 0): [number, number] {
    const [cos, sin] = [Math.cos(this.layout.angle[node]), Math.sin(this.layout.angle[node])];
    return [this.x[node] + pixels * cos - aside * sin, this.y[node] + pixels * sin + aside * cos];
  }

  /** The length on the page of the straight part of a node's branch. */
  run(node: number): number {
    const { depth, tree } = this.layout;
    return node === tree.root ? 0 : (depth[node] - depth[tree.data.parents[node]]) * this.scale;
  }

  traceBranch(pen: Pen, node: number): void {
    const { x, y, layout } = this;
    const { root, data } = layout.tree;
    const parent = data.parents[node];
    if (parent < 0) {
      if (data.rooted && layout.shape === "rectangular") line(pen, x[node] - 8, y[node], x[node], y[node]);
      return;
    }
    pen.moveTo(x[parent], y[parent]);
    if (layout.shape === "rectangular") pen.lineTo(x[parent], y[node]);
    if (layout.shape === "circular") {
      const [from, to, radius] = [
        layout.angle[parent],
        layout.angle[node],
        layout.depth[parent] * this.scale,
      ];
      if (Math.abs(to - from) * radius > 3) pen.arc(x[root], y[root], radius, from, to, to < from);
      else pen.lineTo(...this.beyond(node, -this.run(node)));
    }
    pen.lineTo(x[node], y[node]);
  }

  /** The node whose branch, triangle or name is nearest to a point, or -1 if none is within `limit`. */
  nodeAt(x: number, y: number, limit = 9): number {
    const { layout } = this;
    let [nearest, least] = [-1, limit];
    const consider = (node: number, fromX: number, fromY: number, toX: number, toY: number) => {
      const [dx, dy] = [toX - fromX, toY - fromY];
      const along = clamp(((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      const distance = Math.hypot(x - fromX - along * dx, y - fromY - along * dy);
      // At a fork the parent wins a tie, as it comes later.
      if (distance <= least + 1e-6) [nearest, least] = [node, distance];
    };
    for (const label of this.labels) consider(...label);
    for (let node = 0; node <= layout.tree.root; node++) {
      if (!layout.rows[node]) continue;
      const past = layout.collapsed.has(node) ? (layout.reach[node] - layout.depth[node]) * this.scale : 0;
      consider(node, ...this.beyond(node, -this.run(node)), ...this.beyond(node, past));
    }
    return nearest;
  }

  private sizeFor(spacing: number): number {
    const size = Math.min(LABEL_SIZE, Math.floor(spacing * (this.layout.shape === "unrooted" ? 0.7 : 0.95)));
    return size < SMALLEST_LABEL ? 0 : size;
  }

  private rimSpacing(scale: number): number {
    return (2 * Math.PI * (this.layout.reach[this.layout.tree.root] || 1) * scale) / this.layout.totalRows;
  }

  private labelWidths(): number[] {
    const { layout } = this;
    const labels = layout.leaves.map((leaf) => leafLabel(layout, leaf));
    // Measuring thousands of names takes longer than drawing their tree, and a fair guess will do.
    return labels.map((label) =>
      labels.length > 1000 ? 0.6 * LABEL_SIZE * label.length : textWidth(label, LABEL_SIZE),
    );
  }

  private fitRows() {
    const { layout, box } = this;
    const widths = this.labelWidths();
    // A selected name is bold, and so a tenth wider.
    const room = (index: number) =>
      box.width - 2 * MARGIN - LABEL_GAP - 1.1 * Math.min(this.labelRoom, widths[index]);
    const [across] = extent(layout.leaves.map((leaf, index) => room(index) / layout.reach[leaf]));
    return { x: MARGIN + 4, y: 6, across: Number.isFinite(across) ? across : 1, down: box.height - 12 };
  }

  /** The largest scale at which tree and names fit the box, found by bisection. */
  private fitRound() {
    const { layout, box } = this;
    const reach = layout.reach[layout.tree.root] || 1;
    const margin = layout.shape === "unrooted" ? 3 * MARGIN : MARGIN / 2;
    const bounds = (scale: number, widths: number[] | null) => {
      const [xs, ys] = [[0], [0]];
      const size = this.sizeFor(this.rimSpacing(scale)) || SMALLEST_LABEL;
      layout.leaves.forEach((leaf, index) => {
        const label = widths ? LABEL_GAP + Math.min(this.labelRoom, (widths[index] * size) / LABEL_SIZE) : 0;
        for (const past of [0, layout.overhang(leaf) * scale + label]) {
          xs.push(layout.x[leaf] * scale + past * Math.cos(layout.angle[leaf]));
          ys.push(layout.y[leaf] * scale + past * Math.sin(layout.angle[leaf]));
        }
      });
      return [...extent(xs), ...extent(ys)];
    };
    const [across, down] = [box.width - 2 * margin, box.height - 2 * margin];
    let [left, right, top, bottom] = bounds(1, null);
    // Without names, the bounds grow in proportion to the scale.
    let scale = Math.min(across / (right - left), down / (bottom - top), 1e12);
    const widths = this.sizeFor(this.rimSpacing(scale)) ? this.labelWidths() : null;
    let low = Math.min(scale, 10 / reach);
    for (let round = 0, high = scale; widths && round < 12; round++) {
      const trial = (low + high) / 2;
      [left, right, top, bottom] = bounds(trial, widths);
      if (right - left < across && bottom - top < down) low = trial;
      else high = trial;
    }
    if (widths) scale = low;
    [left, right, top, bottom] = bounds(scale, widths);
    return {
      x: (box.width - left - right) / 2,
      y: (box.height - top - bottom) / 2,
      across: scale,
      down: scale,
    };
  }
}
