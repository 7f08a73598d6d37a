// Paints marks on a canvas.

import { FONT, PRINT, type Theme } from "../theme";
import type { Boxes, Lines, Mark, Point, Polygons, Symbols } from "./view";

/** From a mark's points to the pixels of a box: x × across + left, and y × down + top. */
export interface Lens {
  across: number;
  down: number;
  left: number;
  top: number;
  /** Pixels for a point of a size that no zoom stretches. */
  magnification: number;
  zoom: number;
  width: number;
  height: number;
}

export type Line = [x: number, y: number, toX: number, toY: number];

/** A canvas fills and strokes many short paths much faster than one long one. */
const PER_PATH = 250;
/** A line that has no room on the page fades out below this share of its size. */
const FADED = 0.55;
/** In pixels. Of boxes that are thinner than this, one in each such step stands for the rest. */
const GRAIN = 0.25;
const TURN = 2 * Math.PI;

/** The share of its size that a mark has at some zoom, or 0 if it does not show. */
export function shareOf({ zoom, least }: Mark, lens: Lens): number {
  const share = zoom ? Math.min(1, lens.zoom / zoom) : 1;
  if (least) return Math.max(least, share);
  return (zoom > 1 && lens.zoom <= 1) || share < FADED ? 0 : share;
}

export class Painter {
  private font = "";

  constructor(
    readonly context: CanvasRenderingContext2D,
    readonly theme: Theme,
  ) {
    context.lineJoin = "round";
  }

  /** The inks of print become those of the theme. */
  colour(printed: string): string {
    const { ink, faint, paper } = this.theme;
    return (
      { [PRINT.ink]: ink, [PRINT.faint]: faint, "#444444": faint, [PRINT.paper]: paper }[printed] ?? printed
    );
  }

  shapes(mark: Lines | Boxes | Polygons | Symbols, lens: Lens): void {
    const share = shareOf(mark, lens);
    if (!share) return;
    const { context } = this;
    const { values, stride } = mark.numbers;
    const [size, colour] = [mark.size * share * lens.magnification, this.colour(mark.colour)];
    const trace = this.tracer(mark, lens, size);
    context.save();
    Object.assign(context, { fillStyle: colour, strokeStyle: colour, globalAlpha: mark.opacity });
    if (mark.kind === "lines") {
      Object.assign(context, { lineWidth: size, lineCap: mark.dotted || size <= 1 ? "butt" : "round" });
      if (mark.dotted) context.setLineDash([size, 3 * size]);
    } else if (mark.kind === "symbols" && mark.edge)
      Object.assign(context, { strokeStyle: this.colour(mark.edge), lineWidth: size / 5 });
    for (let first = 0; first < values.length; first += PER_PATH * stride) {
      context.beginPath();
      for (let at = first; at < Math.min(values.length, first + PER_PATH * stride); at += stride) trace(at);
      if (mark.kind !== "lines") context.fill();
      if (mark.kind === "lines" || (mark.kind === "symbols" && mark.edge)) context.stroke();
    }
    context.restore();
  }

  /** `runs` are upright and italic in turn. They are squeezed into `width` if the browser's font is wider. */
  text(
    runs: string[],
    [x, y]: Point,
    turn: number,
    width: number,
    size: number,
    colour: string,
    style = "",
  ): void {
    const { context } = this;
    const setFont = (index: number) => {
      const font = `${index % 2 ? "italic " : ""}${style.includes("bold") ? "bold " : ""}${size}px ${FONT}`;
      if (font !== this.font) context.font = this.font = font;
    };
    const widths = runs.map((run, index) => {
      setFont(index);
      return context.measureText(run).width;
    });
    const transform = context.getTransform();
    context.translate(x, y);
    context.rotate(turn);
    context.scale(Math.min(1, width / widths.reduce((sum, each) => sum + each, 1e-9)), 1);
    Object.assign(context, { fillStyle: colour, strokeStyle: this.theme.paper, lineWidth: 3 });
    let along = 0;
    for (const [index, run] of runs.entries()) {
      setFont(index);
      if (style.includes("halo")) context.strokeText(run, along, 0.35 * size);
      if (run) context.fillText(run, along, 0.35 * size);
      along += widths[index];
    }
    context.setTransform(transform);
  }

  stroke(
    colour: string,
    width: number,
    opacity: number,
    trace: (pen: CanvasPath) => void,
    dash: number[] = [],
  ): void {
    const { context } = this;
    context.save();
    Object.assign(context, { strokeStyle: colour, lineWidth: width, globalAlpha: opacity, lineCap: "round" });
    context.setLineDash(dash);
    context.beginPath();
    trace(context);
    context.stroke();
    context.restore();
  }

  box(colour: string, x: number, y: number, width: number, height: number): void {
    this.context.fillStyle = colour;
    this.context.fillRect(x, y, width, height);
  }

  /** Draws with the origin at the corner of a box, and nothing outside it. */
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

  /** A function that adds the row at some position to the path, unless it is out of sight. */
  private tracer(mark: Lines | Boxes | Polygons | Symbols, lens: Lens, size: number): (at: number) => void {
    const pen = this.context;
    const { values: v, stride } = mark.numbers;
    const { across, down, left, top, width, height } = lens;
    const isOff = (x: number, y: number, toX: number, toY: number, slack: number) =>
      Math.max(x, toX) < -slack ||
      Math.min(x, toX) > width + slack ||
      Math.max(y, toY) < -slack ||
      Math.min(y, toY) > height + slack;
    if (mark.kind === "polygons")
      return (at) => {
        for (let i = at; i < at + stride; i += 2)
          pen[i === at ? "moveTo" : "lineTo"](v[i] * across + left, v[i + 1] * down + top);
      };
    if (mark.kind === "symbols")
      return (at) => {
        const [x, y, begin, end] = [v[at] * across + left, v[at + 1] * down + top, v[at + 2], v[at + 3]];
        if (isOff(x, y, x, y, 2 * size)) return;
        const [firstX, firstY] = mark.corners[0] ?? (end - begin < 1 - 1e-6 ? [0, 0] : [0, -1]);
        pen.moveTo(x + size * firstX, y + size * firstY);
        for (const [cornerX, cornerY] of mark.corners) pen.lineTo(x + size * cornerX, y + size * cornerY);
        if (!mark.corners.length) pen.arc(x, y, size, TURN * (begin - 0.25), TURN * (end - 0.25));
        pen.lineTo(x + size * firstX, y + size * firstY);
      };
    if (!mark.centre)
      return (at) => {
        const [x, y] = [v[at] * across + left, v[at + 1] * down + top];
        const [toX, toY] = [v[at + 2] * across + left, v[at + 3] * down + top];
        if (isOff(x, y, toX, toY, size)) return;
        if (mark.kind === "lines") return line(pen, x, y, toX, toY);
        const [from, to] = sampled(y - top, toY - top, GRAIN);
        if (from !== to) pen.rect(x, from + top, toX - x, to - from);
      };
    const [centreX, centreY] = [mark.centre[0] * across + left, mark.centre[1] * down + top];
    return (at) => {
      const [inner, outer] = [v[at] * across, v[at + 2] * across];
      const [begin, end] = sampled(
        v[at + 1],
        v[at + 3],
        mark.kind === "boxes" ? GRAIN / Math.min(inner, outer) : 0,
      );
      if (mark.kind === "boxes" && begin === end) return;
      const [cos, sin, toCos, toSin] = [Math.cos(begin), Math.sin(begin), Math.cos(end), Math.sin(end)];
      const [x, y, toX, toY] = [
        centreX + inner * cos,
        centreY + inner * sin,
        centreX + outer * toCos,
        centreY + outer * toSin,
      ];
      const bend = Math.abs(end - begin) * Math.max(inner, outer);
      if (isOff(x, y, toX, toY, size + bend)) return;
      pen.moveTo(x, y);
      // A short arc looks the same as a straight line, which is quicker.
      if (bend > 3) pen.arc(centreX, centreY, inner, begin, end, end < begin);
      else if (mark.kind === "boxes") pen.lineTo(centreX + inner * toCos, centreY + inner * toSin);
      pen.lineTo(toX, toY);
      if (mark.kind !== "boxes") return;
      if (bend > 3) pen.arc(centreX, centreY, outer, end, begin, begin < end);
      else pen.lineTo(centreX + outer * cos, centreY + outer * sin);
    };
  }
}

/** The edges of a box, moved to whole steps if it is thinner than one. They then meet, unless it holds a step's edge. */
function sampled(from: number, to: number, step: number): [number, number] {
  return Math.abs(to - from) >= step
    ? [from, to]
    : [Math.round(from / step) * step, Math.round(to / step) * step];
}

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

export function line(pen: CanvasPath, x: number, y: number, toX: number, toY: number): void {
  pen.moveTo(x, y);
  pen.lineTo(toX, toY);
}
