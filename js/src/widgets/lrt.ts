import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import { div, drawOnDemand, frame, html, mount, replace, slider, span, svg, swatch } from "../dom";
import { brief, extent, fixed } from "../numbers";
import { Plot } from "../plot/plot";
import { treeViewer } from "../tree/viewer";

interface State {
  test: {
    title: string;
    /** A label and the two fits' values, as text. The first row heads the columns. */
    rows: [string, string, string][];
    statistic: number;
    distribution: string;
    /** The outline of the null distribution's density or histogram. */
    xs: number[];
    ys: number[];
    note: string;
    notices: string[];
  };
  /** The slider's stops. They come worked out, so that it answers even while the kernel is busy. */
  levels: { level: number; critical: number | null; reading: string }[];
  level: number;
}

const HEIGHT = 230;

function distribution(
  width: number,
  { xs, ys, statistic, distribution }: State["test"],
  critical: number | null,
): SVGElement {
  const end = xs[xs.length - 1];
  // The density of χ²(1) has no top: cut it off a little way from zero.
  const top = 1.15 * extent(ys.filter((_, index) => xs[index] >= 0.02 * end))[1] || 1;
  const title = `Under the null: ${distribution}`;
  const plot = new Plot(
    width,
    HEIGHT,
    { range: [0, end], title: "2ΔlnL" },
    { range: [0, top], title, bare: true },
    title,
  );
  const area = plot.path([xs[0], ...xs, end], [0, ...ys, 0]);
  plot.mark(svg("path", { class: "pw-density", d: area }));
  if (critical !== null && critical < end) {
    const [x, y, across, down] = [
      plot.x(critical),
      plot.top,
      plot.right - plot.x(critical),
      plot.bottom - plot.top,
    ];
    const tail = svg("svg", { x, y, width: across, height: down, viewBox: `${x} ${y} ${across} ${down}` });
    tail.append(
      svg("rect", { class: "pw-region", x, y, width: across, height: down }),
      svg("path", { class: "pw-tail", d: area }),
    );
    plot.mark(tail);
  }
  const x = plot.x(Math.min(statistic, end));
  const text = `observed ${fixed(statistic)}`;
  if (statistic > end) plot.label(`${text} →`, x - 4, plot.top + 16, "end", "pw-title");
  else {
    plot.mark(svg("path", { class: "pw-observed", d: `M${x} ${plot.top}V${plot.bottom}` }));
    const toLeft = x > (plot.left + plot.right) / 2;
    plot.label(text, x + (toLeft ? -6 : 6), plot.top + 16, toLeft ? "end" : "start", "pw-title");
  }
  return plot.element;
}

function render(props: RenderProps) {
  const { el, signal } = props;
  const bridge = new Bridge<State>(props, { test: "_test", levels: "_levels", level: "level" });
  let state = bridge.read();
  const { test } = state;
  const position = () =>
    Math.max(
      0,
      state.levels.findIndex(({ level }) => level === state.level),
    );

  const reading = html("div", { class: "pw-sentence", role: "status" });
  const stage = div("pw-stage");
  const region = span("");
  const percent = span("pw-length");
  const level = slider("Significance level", 0, (index) => {
    const patch = { level: state.levels[index].level };
    update(patch);
    bridge.write(patch);
  });
  const redraw = drawOnDemand(stage, signal, () =>
    replace(stage, [distribution(stage.clientWidth, test, state.levels[position()].critical)]),
  );

  function update(patch: Partial<State>) {
    state = { ...state, ...patch };
    const stop = state.levels[position()];
    level.max = String(state.levels.length - 1);
    level.valueAsNumber = position();
    level.ariaValueText = percent.textContent = `${brief(100 * stop.level)}%`;
    reading.textContent = stop.reading;
    region.textContent =
      stop.critical === null ? "No value is rejected" : `Rejected above ${fixed(stop.critical)}`;
    redraw();
  }

  const [head, ...rows] = test.rows;
  const table = html(
    "table",
    { class: "pw-table" },
    html("tr", {}, ...head.map((text) => html("th", { scope: "col" }, text))),
    ...rows.map(([label, ...values]) =>
      html("tr", {}, html("th", { scope: "row" }, label), ...values.map((text) => html("td", {}, text))),
    ),
  );
  const chart = div(
    "pw-grow",
    stage,
    div(
      "pw-bar pw-legend",
      span("pw-cluster", swatch("var(--pw-mark)"), region),
      span("pw-faint pw-note", test.note),
    ),
    div("pw-bar", html("label", { class: "pw-wide" }, "Significance level", level, percent)),
  );
  const element = frame(
    "lrt",
    div("pw-heading pw-value", test.title),
    reading,
    ...test.notices.map((notice) => div("pw-faint pw-sentence pw-note", notice)),
    div("pw-cards", div("pw-card", table), chart),
  );
  mount(el, element, signal);
  treeViewer(element, { view: props.model.get("_view"), toolbar: false }, signal);
  update({});
  bridge.follow(update);
}

export default { render };
