// Draws the part of an alignment that is in sight, so the cost does not grow with the alignment.

import { brief, clamp, extent, fixed, roundStep } from "../numbers";
import { FONT, PALETTE, shortened, type Theme, textWidth } from "../theme";

export interface AlignmentData {
  names: string[];
  nSites: number;
  /** A character for each symbol: states, then ambiguity codes, then from `missingCode` on missing data. */
  symbols: string;
  /** Each symbol in full. A codon comes with its amino acid, which is its letter. */
  words: string[];
  /** Whether the nearest views show the words. */
  wide: boolean;
  /** Each symbol's colour as #rrggbb, or "" for none. */
  colours: string[];
  legend: [label: string, colour: string][];
  missingCode: number;
  /** Row after row, the position of each cell's symbol. */
  codes: ArrayBufferView;
}

export interface Track {
  name: string;
  /** A 32-bit float for each site; NaN where there is none. */
  values: ArrayBufferView;
}

export interface AlignmentState {
  alignment: AlignmentData;
  /** The rows from top to bottom, or null for the order that they have. */
  order: number[] | null;
  tracks: Track[];
  selected: string[];
  /** The marked site, from 0. */
  site: number | null;
  /** Whether only residues that differ from their column's commonest are coloured. */
  differences: boolean;
  height: number | null;
}

/** The width and height of a cell, from far to near. */
const ZOOMS = [
  [1, 1],
  [1, 4],
  [2, 8],
  [4, 12],
  [8, 14],
  [12, 16],
  [18, 22],
];
const WIDE_ZOOMS = [...ZOOMS.slice(0, -1), [50, 16], [72, 22]];
const WORD_CELL = 40;
export const RULER = 20;
const TRACK = 42;

/** A copy, because a buffer from the kernel need not start on a multiple of four bytes. */
const floats = ({ buffer, byteOffset, byteLength }: ArrayBufferView) =>
  new Float32Array(buffer.slice(byteOffset, byteOffset + byteLength));

export class Sheet {
  readonly order: number[];
  readonly tracks: { name: string; values: Float32Array; low: number; high: number }[];
  readonly top: number;
  readonly zooms: number[][];
  private readonly codes: Uint8Array;
  private readonly longestName: number;
  /** Each column's commonest code, worked out when it first comes into sight; -1 until then. */
  private readonly commonest: Int16Array;
  private readonly cells = document.createElement("canvas");

  constructor(
    readonly data: AlignmentData,
    order: number[] | null,
    tracks: Track[],
  ) {
    this.codes = new Uint8Array(data.codes.buffer, data.codes.byteOffset, data.codes.byteLength);
    this.order = order ?? data.names.map((_, row) => row);
    this.tracks = tracks.map(({ name, values }) => {
      const numbers = floats(values);
      const [low, high] = extent(numbers);
      return { name, values: numbers, low: Math.min(0, low), high: Math.max(0, high) };
    });
    this.zooms = data.wide ? WIDE_ZOOMS : ZOOMS;
    this.top = RULER + TRACK * tracks.length;
    const widths = [
      ...data.names.map((name) => 1.1 * textWidth(name, 12)),
      ...tracks.map(({ name }) => textWidth(name, 11) + 44),
    ];
    this.longestName = extent(widths)[1];
    this.commonest = new Int16Array(data.nSites).fill(-1);
  }

  gutter(width: number): number {
    return Math.round(clamp(this.longestName + 14, 50, Math.min(240, width * 0.38)));
  }

  symbol(row: number, site: number): string {
    return this.data.words[this.codes[this.order[row] * this.data.nSites + site]];
  }

  draw(context: CanvasRenderingContext2D, theme: Theme, state: AlignmentState, view: View): void {
    const { width, height, cell, x, y } = view;
    const left = this.gutter(width);
    const range = (from: number, room: number, size: number, n: number) => [
      Math.min(n - 1, Math.floor(from / size)),
      Math.min(n, Math.ceil((from + room) / size)),
    ];
    const sites = range(x, width - left, cell[0], this.data.nSites);
    const rows = range(y, height - this.top, cell[1], this.order.length);
    const siteX = (site: number) => left + site * cell[0] - x;
    const rowY = (row: number) => this.top + row * cell[1] - y;
    const paper = (...box: [number, number, number, number]) => {
      context.fillStyle = theme.paper;
      context.fillRect(...box);
    };
    context.textBaseline = "middle";
    this.drawCells(context, theme, state.differences, cell, sites, rows, siteX(sites[0]), rowY(rows[0]));
    paper(0, this.top, left, height);
    this.drawNames(context, theme, state, view, rows, rowY, Math.min(width, siteX(sites[1])));
    paper(0, 0, width, this.top);
    context.save();
    context.beginPath();
    context.rect(left, 0, width, height);
    context.clip();
    this.drawHeader(context, theme, cell[0], sites, siteX, width);
    if (state.site !== null) {
      Object.assign(context, { strokeStyle: theme.ink, lineWidth: 1 });
      context.strokeRect(siteX(state.site) - 0.5, RULER - 0.5, cell[0] + 1, rowY(this.order.length) - RULER);
    }
    context.restore();
    for (const [index, { name, low, high }] of this.tracks.entries()) {
      const top = RULER + index * TRACK;
      Object.assign(context, { font: `11px ${FONT}`, fillStyle: theme.ink, textAlign: "left" });
      context.fillText(shortened(name, 11, left - 10), 4, top + TRACK / 2 - 2);
      Object.assign(context, { font: `9px ${FONT}`, fillStyle: theme.faint, textAlign: "right" });
      context.fillText(brief(high, 2), left - 4, top + 6);
      context.fillText(brief(low, 2), left - 4, top + TRACK - 9);
    }
  }

  /** One pixel for each cell, stretched: far quicker than a rectangle for each. */
  private drawCells(
    context: CanvasRenderingContext2D,
    theme: Theme,
    differences: boolean,
    cell: number[],
    sites: number[],
    rows: number[],
    x: number,
    y: number,
  ): void {
    const [across, down] = [sites[1] - sites[0], rows[1] - rows[0]];
    if (across < 1 || down < 1) return;
    const image = new ImageData(across, down);
    const pixels = new Uint32Array(image.data.buffer);
    const bytes = (colour: string) => [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
    const shades = new Uint32Array(
      Uint8Array.from(this.data.colours.flatMap((c) => (c ? [...bytes(c), 255] : [0, 0, 0, 0]))).buffer,
    );
    if (differences) for (let site = sites[0]; site < sites[1]; site++) this.findCommonest(site);
    const { codes, commonest } = this;
    const startOf = (row: number) => this.order[rows[0] + row] * this.data.nSites;
    for (let row = 0, pixel = 0; row < down; row++) {
      for (let site = sites[0], start = startOf(row); site < sites[1]; site++, pixel++) {
        const code = codes[start + site];
        if (!differences || code !== commonest[site]) pixels[pixel] = shades[code];
      }
    }
    Object.assign(this.cells, { width: across, height: down });
    this.cells.getContext("2d")?.putImageData(image, 0, 0);
    context.imageSmoothingEnabled = false;
    context.drawImage(this.cells, x, y, across * cell[0], down * cell[1]);
    if (cell[0] < 8) return;
    // In a fixed-width font a row is two runs of text, dark on colour and faint on paper.
    const size = Math.min(cell[1] - 4, cell[0] + 2);
    Object.assign(context, {
      font: `${size}px Menlo, Consolas, "DejaVu Sans Mono", monospace`,
      textAlign: "left",
      letterSpacing: "0px",
      fontKerning: "none",
    });
    const isFaint = (code: number, site: number) =>
      (differences && code === commonest[site]) || !shades[code];
    if (cell[0] >= WORD_CELL) {
      context.textAlign = "center";
      for (let site = sites[0]; site < sites[1]; site++) {
        const left = x + (site - sites[0]) * cell[0];
        context.fillStyle = theme.paper;
        context.fillRect(left - 0.5, y, 1, down * cell[1]);
        for (let row = 0; row < down; row++) {
          const code = codes[startOf(row) + site];
          context.fillStyle = isFaint(code, site) ? theme.faint : "#111111";
          context.fillText(
            this.data.words[code],
            left + cell[0] / 2,
            y + (row + 0.55) * cell[1],
            cell[0] - 4,
          );
        }
      }
      return;
    }
    const spare = cell[0] - context.measureText("A".repeat(100)).width / 100;
    context.letterSpacing = `${spare}px`;
    const lines = Array.from({ length: down }, () => ["", ""]);
    for (const [row, runs] of lines.entries()) {
      for (let site = sites[0]; site < sites[1]; site++) {
        const code = codes[startOf(row) + site];
        const faint = Number(isFaint(code, site));
        runs[faint] += this.data.symbols[code];
        runs[1 - faint] += " ";
      }
    }
    for (const [kind, colour] of ["#111111", theme.faint].entries()) {
      context.fillStyle = colour;
      for (const [row, runs] of lines.entries()) {
        // A browser that cannot space letters would let them drift off their cells, so it draws them one by one.
        const pieces = "letterSpacing" in CanvasRenderingContext2D.prototype ? [runs[kind]] : [...runs[kind]];
        for (const [index, piece] of pieces.entries())
          context.fillText(piece, x + index * cell[0] + spare / 2, y + (row + 0.55) * cell[1]);
      }
    }
    context.letterSpacing = "0px";
  }

  private findCommonest(site: number): void {
    if (this.commonest[site] >= 0) return;
    const { nSites, missingCode } = this.data;
    const counts = new Uint32Array(missingCode);
    for (let at = site; at < this.codes.length; at += nSites)
      if (this.codes[at] < missingCode) counts[this.codes[at]]++;
    this.commonest[site] = counts.indexOf(extent(counts)[1]);
  }

  private drawNames(
    context: CanvasRenderingContext2D,
    theme: Theme,
    state: AlignmentState,
    { cell, width, cursor }: View,
    rows: number[],
    rowY: (row: number) => number,
    right: number,
  ): void {
    const left = this.gutter(width);
    const selected = new Set(state.selected);
    const size = Math.min(12, cell[1] - 1);
    const isSelected = (row: number) => selected.has(this.data.names[this.order[row]]);
    context.textAlign = "left";
    for (let row = rows[0]; row < rows[1]; row++) {
      const chosen = isSelected(row);
      context.fillStyle = chosen ? theme.accent : theme.ink;
      if (chosen) {
        context.fillRect(left - 4, rowY(row), 3, cell[1]);
        if (!isSelected(row - 1)) context.fillRect(left - 4, rowY(row), right - left + 4, 1.5);
        if (!isSelected(row + 1)) context.fillRect(left - 4, rowY(row + 1) - 1.5, right - left + 4, 1.5);
      }
      if (size < 7) continue;
      context.font = `${chosen ? "bold " : ""}${size}px ${FONT}`;
      context.fillText(
        shortened(this.data.names[this.order[row]], size, (left - 12) / 1.08),
        4,
        rowY(row + 0.55),
      );
    }
    if (cursor === null) return;
    Object.assign(context, { strokeStyle: theme.accent, lineWidth: 1 });
    context.strokeRect(1.5, rowY(cursor) + 0.5, left - 7, cell[1] - 1);
  }

  private drawHeader(
    context: CanvasRenderingContext2D,
    theme: Theme,
    cell: number,
    sites: number[],
    siteX: (site: number) => number,
    width: number,
  ): void {
    const step = cell >= WORD_CELL ? 1 : roundStep(150 / cell);
    Object.assign(context, { font: `10px ${FONT}`, fillStyle: theme.faint, textAlign: "center" });
    for (let number = Math.ceil((sites[0] + 1) / step) * step; number <= sites[1]; number += step) {
      const x = siteX(number - 0.5);
      context.fillRect(x - 0.5, RULER - 5, 1, 4);
      if (x > this.gutter(width) + 16 && x < width - 16) context.fillText(fixed(number, 0), x, 8);
    }
    for (const [index, { values, low, high }] of this.tracks.entries()) {
      const level = (value: number) =>
        RULER + index * TRACK + 3 + ((TRACK - 9) * (high - value)) / (high - low || 1);
      context.fillStyle = PALETTE[index % PALETTE.length];
      for (let site = sites[0]; site < sites[1]; site++) {
        context.fillRect(siteX(site), level(0), cell > 3 ? cell - 1 : cell, level(values[site]) - level(0));
      }
    }
  }
}

export interface View {
  width: number;
  height: number;
  cell: number[];
  /** How far the cells are scrolled, in pixels. */
  x: number;
  y: number;
  /** The keyboard's row. */
  cursor: number | null;
}
