// One way to draw, on the screen's canvas or into an SVG file, so that an export matches the view.

import { svg } from "../dom";
import { FONT } from "../theme";

export interface Pen {
  moveTo(x: number, y: number): void;
  lineTo(x: number, y: number): void;
  arc(x: number, y: number, radius: number, from: number, to: number, backwards?: boolean): void;
}

export interface Stroke {
  colour: string;
  width: number;
  opacity?: number;
  dash?: number[];
}

export interface Lettering {
  colour: string;
  size: number;
  /** Right-aligned at the point, and not starting from it. */
  ends?: boolean;
  turn?: number;
  bold?: boolean;
  /** The colour of an outline that keeps the text legible over lines. */
  halo?: string;
}

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Painter {
  stroke(style: Stroke, trace: (pen: Pen) => void): void;
  fill(colour: string, opacity: number, trace: (pen: Pen) => void): void;
  box(colour: string, box: Box): void;
  dot(colour: string, x: number, y: number, radius: number): void;
  text(text: string, x: number, y: number, style: Lettering): void;
  /** Draws with the origin at the corner of `box`, and nothing outside it. */
  within(box: Box, draw: () => void): void;
}

export function line(pen: Pen, x: number, y: number, toX: number, toY: number): void {
  pen.moveTo(x, y);
  pen.lineTo(toX, toY);
}

const BASELINE = 0.35;

export class CanvasPainter implements Painter {
  private font = "";

  constructor(private readonly context: CanvasRenderingContext2D) {
    context.lineJoin = "round";
  }

  stroke({ colour, width, opacity = 1, dash = [] }: Stroke, trace: (pen: Pen) => void): void {
    const { context } = this;
    const lineCap = width > 1 ? "round" : "butt";
    Object.assign(context, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity, lineCap });
    context.setLineDash(dash);
    context.beginPath();
    trace(context);
    context.stroke();
    context.setLineDash([]);
    context.globalAlpha = 1;
  }

  fill(colour: string, opacity: number, trace: (pen: Pen) => void): void {
    const { context } = this;
    Object.assign(context, { fillStyle: colour, globalAlpha: opacity });
    context.beginPath();
    trace(context);
    context.fill();
    context.globalAlpha = 1;
  }

  box(colour: string, { x, y, width, height }: Box): void {
    this.context.fillStyle = colour;
    this.context.fillRect(x, y, width, height);
  }

  dot(colour: string, x: number, y: number, radius: number): void {
    this.fill(colour, 1, (pen) => pen.arc(x, y, radius, 0, 2 * Math.PI));
  }

  text(text: string, x: number, y: number, { colour, size, ends, turn = 0, bold, halo }: Lettering): void {
    const { context } = this;
    const font = `${bold ? "bold " : ""}${size}px ${FONT}`;
    if (font !== this.font) context.font = this.font = font;
    context.save();
    context.translate(x, y);
    context.rotate(turn);
    context.textAlign = ends ? "right" : "left";
    if (halo) {
      Object.assign(context, { strokeStyle: halo, lineWidth: 3 });
      context.strokeText(text, 0, BASELINE * size);
    }
    context.fillStyle = colour;
    context.fillText(text, 0, BASELINE * size);
    context.restore();
  }

  within({ x, y, width, height }: Box, draw: () => void): void {
    const { context } = this;
    context.save();
    context.translate(x, y);
    context.beginPath();
    context.rect(0, 0, width, height);
    context.clip();
    draw();
    context.restore();
    this.font = "";
  }
}

const round = (value: number) => Math.round(value * 100) / 100;

function pathData(trace: (pen: Pen) => void): string {
  let data = "";
  trace({
    moveTo: (x, y) => {
      data += `M${round(x)} ${round(y)}`;
    },
    lineTo: (x, y) => {
      data += `L${round(x)} ${round(y)}`;
    },
    arc: (x, y, radius, from, to, backwards) => {
      const flags = `${Number(Math.abs(to - from) > Math.PI)} ${Number(!backwards)}`;
      const end = `${round(x + radius * Math.cos(to))} ${round(y + radius * Math.sin(to))}`;
      data += `A${round(radius)} ${round(radius)} 0 ${flags} ${end}`;
    },
  });
  return data;
}

export class SvgPainter implements Painter {
  private readonly root: SVGElement;
  private parent: SVGElement;

  constructor(width: number, height: number) {
    this.root = svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT });
    this.parent = this.root;
  }

  stroke({ colour, width, opacity = 1, dash }: Stroke, trace: (pen: Pen) => void): void {
    const d = pathData(trace);
    const style = {
      stroke: colour,
      "stroke-width": width,
      "stroke-linecap": "round",
      "stroke-linejoin": "round",
    };
    const dashes = { "stroke-dasharray": dash?.join(" ") ?? "none" };
    if (d) this.parent.append(svg("path", { fill: "none", opacity, ...style, ...dashes, d }));
  }

  fill(colour: string, opacity: number, trace: (pen: Pen) => void): void {
    this.parent.append(svg("path", { fill: colour, opacity, d: `${pathData(trace)}Z` }));
  }

  box(colour: string, box: Box): void {
    this.parent.append(svg("rect", { fill: colour, ...box }));
  }

  dot(colour: string, x: number, y: number, radius: number): void {
    this.parent.append(svg("circle", { fill: colour, cx: round(x), cy: round(y), r: round(radius) }));
  }

  text(text: string, x: number, y: number, { colour, size, ends, turn, bold, halo }: Lettering): void {
    const attributes = {
      transform: `translate(${round(x)} ${round(y)})${turn ? ` rotate(${round((turn * 180) / Math.PI)})` : ""}`,
      y: round(BASELINE * size),
      fill: colour,
      "font-size": size,
      "text-anchor": ends ? "end" : "start",
      ...(bold && { "font-weight": "bold" }),
      ...(halo && { stroke: halo, "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" }),
    };
    // XML has no way to write a control character.
    this.parent.append(svg("text", attributes, text.replace(/[\p{Cc}\p{Cs}]/gu, "\ufffd")));
  }

  within({ x, y }: Box, draw: () => void): void {
    this.parent = this.root.appendChild(svg("g", { transform: `translate(${x} ${y})` }));
    draw();
    this.parent = this.root;
  }

  toString(): string {
    return new XMLSerializer().serializeToString(this.root);
  }
}
