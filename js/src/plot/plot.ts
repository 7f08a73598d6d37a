// A small SVG plot with two linear axes. Vega would do, but a live view cannot wait for it to rebuild.

import { type Child, svg } from "../dom";
import { fixed, roundStep } from "../numbers";
import { textWidth } from "../theme";

export type Range = [number, number];

export interface Axis {
  range: Range;
  title: string;
  /** Whether ticks fall only on whole numbers. */
  whole?: boolean;
  /** Leaves out the ticks. */
  bare?: boolean;
}

const TOP = 30;
const BOTTOM = 34;

/** A range with a little room at each end, even if it is a single value. */
export function padded([low, high]: Range, share = 0.06): Range {
  if (!(low <= high)) return [0, 1];
  const room = high - low > 1e-9 * Math.abs(high) ? share * (high - low) : 1;
  return [low - room, high + room];
}

function ticks({ range: [low, high], whole, bare }: Axis, most: number): [number, string][] {
  if (bare) return [];
  const step = Math.max(whole ? 1 : 0, roundStep((2 * (high - low)) / Math.max(2, most)));
  const decimals = Math.min(12, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  const found: [number, string][] = [];
  for (let n = Math.ceil(low / step); n * step <= high && found.length < 40; n++)
    found.push([n * step, fixed(n * step, decimals)]);
  return found;
}

export class Plot {
  readonly element: SVGSVGElement;
  readonly left: number;
  readonly right: number;
  readonly top = TOP;
  readonly bottom: number;
  /** Holds the marks, and cuts them off at the axes. */
  private readonly area: SVGSVGElement;

  constructor(
    width: number,
    height: number,
    private readonly across: Axis,
    private readonly up: Axis,
    description: string,
  ) {
    const levels = ticks(up, (height - TOP - BOTTOM) / 28);
    this.left = Math.ceil(Math.max(4, ...levels.map(([, text]) => textWidth(text, 11)))) + 10;
    this.right = width - 14;
    this.bottom = height - BOTTOM;
    const { left, right, bottom } = this;
    const box = [left - 4, TOP - 4, right - left + 8, bottom - TOP + 8];
    this.area = svg("svg", {
      x: box[0],
      y: box[1],
      width: Math.max(0, box[2]),
      height: box[3],
      viewBox: box.map((n) => Math.max(0, n)).join(" "),
    });
    this.element = svg("svg", { class: "pw-plot", width, height, role: "img", "aria-label": description });
    for (const [value, text] of levels) {
      this.element.append(svg("path", { class: "pw-grid", d: `M${left} ${this.y(value)}H${right}` }));
      this.label(text, left - 6, this.y(value) + 4, "end");
    }
    for (const [value, text] of ticks(across, (right - left) / 60)) {
      this.element.append(svg("path", { class: "pw-axis", d: `M${this.x(value)} ${bottom}v4` }));
      this.label(text, this.x(value), bottom + 16, "middle");
    }
    this.element.append(svg("path", { class: "pw-axis", d: `M${left} ${bottom}H${right}` }), this.area);
    this.label(across.title, (left + right) / 2, height - 3, "middle");
    this.label(up.title, 0, 13, "start", "pw-title");
  }

  x(value: number): number {
    const [low, high] = this.across.range;
    return this.left + ((this.right - this.left) * (value - low)) / (high - low);
  }

  /** Far-off values are drawn nearer, as SVG loses precision on huge coordinates. */
  y(value: number): number {
    const [low, high] = this.up.range;
    return Math.max(-1e5, Math.min(1e5, this.bottom - ((this.bottom - TOP) * (value - low)) / (high - low)));
  }

  path(xs: number[], ys: number[]): string {
    return xs.map((x, i) => `${i ? "L" : "M"}${this.x(x).toFixed(1)} ${this.y(ys[i]).toFixed(1)}`).join("");
  }

  mark(...marks: Child[]): void {
    for (const mark of marks) if (mark) this.area.append(mark);
  }

  label(text: string, x: number, y: number, anchor: string, className = ""): void {
    this.element.append(svg("text", { x, y, "text-anchor": anchor, class: className }, text));
  }
}
