// The two plots of a trace: the whole run, and a close-up of the last few units below the best.

import { span, svg, swatch } from "../dom";
import { brief, extent, fixed } from "../numbers";
import { Plot, padded, type Range } from "../plot/plot";
import { PALETTE } from "../theme";

export interface Line {
  run: string;
  axis: string;
  kind: string;
  steps: number[];
  seconds: number[];
  values: number[];
  stages: string[];
  /** Of the stages. */
  colours: Record<string, string>;
}

export interface Drawing {
  /** The lines of one axis. */
  lines: Line[];
  runs: string[];
  stages: string[];
  x: "seconds" | "step";
  /** Where the replay slider stands. */
  cursor: number | null;
}

export interface Point {
  x: number;
  y: number;
  line: Line;
  index: number;
}

const HEIGHT = 190;
const MOST_DOTS = 150;
const DASHES: Record<string, string> = {
  "lower bound": "6 3",
  "approximate log-likelihood": "2 3",
  "composite log-likelihood": "2 3",
};

const colourOf = (index: number) => PALETTE[index % PALETTE.length];
const positions = (line: Line, { x }: Drawing) => (x === "step" ? line.steps : line.seconds);

/** One run is grey with its stages in colour; several take a colour each, with rings where a stage begins. */
function drawLines(plot: Plot, drawing: Drawing, baseline: (line: Line) => number): Point[] {
  const { lines, runs, cursor } = drawing;
  const points: Point[] = [];
  for (const line of lines) {
    const [xs, ys] = [positions(line, drawing), line.values.map((value) => value - baseline(line))];
    const stroke = runs.length > 1 ? colourOf(runs.indexOf(line.run)) : "var(--pw-faint)";
    plot.mark(
      svg("path", {
        d: plot.path(xs, ys),
        fill: "none",
        stroke,
        "stroke-width": 1.5,
        "stroke-dasharray": DASHES[line.kind] ?? "none",
      }),
    );
    let rings = 0;
    for (const [index, stage] of line.stages.entries()) {
      const [cx, cy] = [plot.x(xs[index]), plot.y(ys[index])];
      if (cy > plot.bottom + 3) continue;
      points.push({ x: cx, y: cy, line, index });
      const fill = runs.length > 1 ? stroke : line.colours[stage];
      if (index === xs.length - 1 || (runs.length === 1 && xs.length <= MOST_DOTS))
        plot.mark(svg("circle", { cx, cy, r: 3, fill }));
      else if (runs.length > 1 && stage !== line.stages[index - 1] && rings++ < 20) {
        plot.mark(svg("circle", { cx, cy, r: 2.5, stroke, fill: "var(--pw-paper)" }));
      }
    }
  }
  if (cursor !== null)
    plot.mark(svg("path", { class: "pw-cursor", d: `M${plot.x(cursor)} ${plot.top}V${plot.bottom}` }));
  if (runs.length === 1) for (const line of lines) drawStages(plot, line, drawing);
  return points;
}

/** A strip above the plot. A step's stage is what the time since the step before was spent on. */
function drawStages(plot: Plot, line: Line, drawing: Drawing): void {
  const xs = positions(line, drawing).map((x) => Math.max(plot.left, plot.x(x)));
  let from = line.steps[0] ? xs[0] : plot.left;
  for (const [index, stage] of line.stages.entries()) {
    if (stage === line.stages[index + 1]) continue;
    const fill = line.colours[stage];
    if (xs[index] > from)
      plot.element.append(
        svg("rect", { x: from, y: plot.top - 10, width: xs[index] - from, height: 4, fill }),
      );
    from = xs[index];
  }
}

function timeAxis(drawing: Drawing, from: number) {
  const end = extent(drawing.lines.flatMap((line) => positions(line, drawing)))[1];
  const range: Range = end > from ? [from, end] : [Math.min(from, 0), Math.max(end, 0) || 1];
  return { range, title: drawing.x === "step" ? "Step" : "Seconds", whole: drawing.x === "step" };
}

export function wholeRun(width: number, drawing: Drawing, axis: string): [Plot, Point[]] {
  const kinds = [...new Set(drawing.lines.map((line) => line.kind))];
  const title =
    kinds.length === 1 && kinds[0] in DASHES ? `${axis}: ${kinds[0].replace(" log-likelihood", "")}` : axis;
  const range = padded(extent(drawing.lines.flatMap((line) => line.values)));
  const plot = new Plot(width, HEIGHT, timeAxis(drawing, 0), { range, title }, `${title} as the run went on`);
  return [plot, drawLines(plot, drawing, () => 0)];
}

/** A bound is measured from the best bound, which may lie far below the best likelihood. */
export function closeUp(width: number, drawing: Drawing, last: number): [Plot, Point[]] {
  const { lines } = drawing;
  const kinds = [...new Set(lines.map((line) => line.kind))];
  const bests = kinds.map(
    (kind) => extent(lines.flatMap((line) => (line.kind === kind ? line.values : [])))[1],
  );
  const best = (line: Line) => bests[kinds.indexOf(line.kind)];
  const entries = lines.map((line) => {
    const index = line.values.findIndex((value) => value >= best(line) - last);
    return index < 0 ? null : positions(line, drawing)[Math.max(0, index - 1)];
  });
  const title = `Last ${brief(last)} below ${kinds.length === 1 ? `the best, ${fixed(bests[0])}` : "the best of each kind"}`;
  const plot = new Plot(
    width,
    HEIGHT,
    timeAxis(drawing, extent(entries)[0]),
    { range: [-last, 0.06 * last], title },
    title,
  );
  return [plot, drawLines(plot, drawing, best)];
}

export function legendOf({ lines, runs, stages }: Drawing): HTMLElement[] {
  const keys = (runs.length > 1 ? runs : stages).map((label, index) =>
    span("pw-cluster", swatch(runs.length > 1 ? colourOf(index) : lines[0].colours[label]), label),
  );
  const kinds = [...new Set(lines.map((line) => line.kind))];
  if (!kinds.some((kind) => kind in DASHES)) return keys;
  const sample = (kind: string) =>
    svg(
      "svg",
      { width: 24, height: 8 },
      svg("path", { d: "M0 4H24", stroke: "currentColor", "stroke-dasharray": DASHES[kind] ?? "none" }),
    );
  return [
    ...keys,
    ...kinds.map((kind) => span("pw-cluster", sample(kind), kind in DASHES ? kind : `true ${kind}`)),
  ];
}
