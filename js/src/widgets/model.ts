import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import { choice, div, frame, html, mount, offer, replace, slider, span } from "../dom";
import { type Matrix, transitions } from "../model/transitions";
import { brief, extent, fixed } from "../numbers";

interface Range {
  low: number;
  high: number;
  logarithmic: boolean;
}

interface State {
  shown: {
    name: string;
    states: string[];
    rates: Matrix;
    frequencies: number[];
    categories: [rate: number, share: number][];
    sliders: (Range & { name: string; value: number })[];
    note: string;
    parts: string[];
    matrices: string[];
  };
  part: string;
  matrix: number;
  t: number;
  slid: [string, number];
}

const POSITIONS = 200;
const MOST_NUMBERED_STATES = 6;
/** With more, as of codons, the axes name only every fourth. A cell's own are under the pointer. */
const MOST_NAMED_STATES = 32;

/** A slider with its value beside it. `show` leaves it where it is while the user holds it. */
function dial(label: string, { low, high, logarithmic }: Range, action: (value: number) => void) {
  const [warp, unwarp] = logarithmic ? [Math.log, Math.exp] : [Number, Number];
  const reading = span("pw-length");
  const input = slider(label, POSITIONS, (position) =>
    action(Number(unwarp(warp(low) + ((warp(high) - warp(low)) * position) / POSITIONS).toPrecision(3))),
  );
  return {
    element: html("label", { class: "pw-dial" }, span("pw-name", label), input, reading),
    show(value: number) {
      input.ariaValueText = reading.textContent = brief(value, 3);
      const position = (POSITIONS * (warp(Math.max(low, value)) - warp(low))) / (warp(high) - warp(low));
      if (document.activeElement !== input) input.valueAsNumber = Math.round(position);
    },
  };
}

function heatMap(title: string, states: string[], matrix: Matrix, highest: number): HTMLElement {
  const numbered = states.length <= MOST_NUMBERED_STATES;
  const rows = matrix.map((row, from) => {
    const cells = row.map((value, to) => {
      const cell = html(
        "td",
        { title: `${states[from]} → ${states[to]}: ${brief(value)}` },
        numbered && fixed(value, 3),
      );
      cell.style.setProperty("--share", `${65 * Math.sqrt(Math.max(0, value) / highest)}%`);
      return cell;
    });
    return html("tr", {}, html("th", { scope: "row" }, span("", states[from])), ...cells);
  });
  const head = html(
    "tr",
    {},
    html("th"),
    ...states.map((state) => html("th", { scope: "col" }, span("", state))),
  );
  const table = html(
    "table",
    {
      class: numbered ? "pw-heat" : `pw-heat pw-dense${states.length > MOST_NAMED_STATES ? " pw-fine" : ""}`,
      "aria-label": title,
    },
    head,
    ...rows,
  );
  return div("pw-card", div("pw-heading", title), table);
}

function bars(title: string, rows: [label: string, value: number][]): HTMLElement {
  const highest = extent(rows.map(([, value]) => value))[1];
  const lines = rows.flatMap(([label, value]) => {
    const bar = div("pw-level");
    bar.style.width = `${(100 * value) / highest}%`;
    return [span("pw-faint", label), div("", bar), span("", fixed(value, 3))];
  });
  return div(
    "pw-card",
    div("pw-heading", title),
    div(
      `pw-levels${rows.length > 10 ? " pw-dense" : ""}${rows.length > MOST_NAMED_STATES ? " pw-fine" : ""}`,
      ...lines,
    ),
  );
}

function render(props: RenderProps) {
  const bridge = new Bridge<State>(props, {
    shown: "_shown",
    part: "part",
    matrix: "matrix",
    t: "t",
    slid: "_slid",
  });
  let state = bridge.read();
  let dials: ReturnType<typeof dial>[] = [];
  let dialsKey = "";
  const [heading, note, cards, parameters] = [
    div("pw-heading pw-value"),
    div("pw-faint"),
    div("pw-cards"),
    div("pw-dials"),
  ];
  const time = dial("Branch length t", { low: 0.001, high: 20, logarithmic: true }, (t) => {
    update({ t });
    bridge.write({ t });
  });
  const part = choice("Part", [], (part) => bridge.write({ part }));
  const matrix = choice("Matrix", [], (value) => bridge.write({ matrix: Number(value) }));

  function update(patch: Partial<State>) {
    state = { ...state, ...patch };
    const { name, states, rates, frequencies, categories, sliders, parts, matrices } = state.shown;
    offer(
      part,
      parts.map((each) => [each, each]),
      state.part,
    );
    offer(
      matrix,
      matrices.map((label, index) => [String(index), label]),
      String(state.matrix),
    );
    [part.hidden, matrix.hidden] = [parts.length < 2, matrices.length < 2];
    const key = JSON.stringify(sliders.map(({ name, low, high }) => [name, low, high]));
    if (key !== dialsKey) {
      dials = sliders.map((each) =>
        dial(each.name, each, (value) => bridge.write({ slid: [each.name, value] })),
      );
      replace(parameters, [time.element, ...dials.map(({ element }) => element)]);
      dialsKey = key;
    }
    for (const [index, { value }] of sliders.entries()) dials[index].show(value);
    time.show(state.t);
    [heading.textContent, note.textContent] = [name, state.shown.note];
    replace(cards, [
      heatMap("Rate matrix Q, from row to column", states, rates, extent(rates.flat())[1]),
      heatMap(`P(t) at t = ${brief(state.t, 3)}`, states, transitions(rates, state.t), 1),
      div(
        "pw-card",
        bars(
          "Frequencies",
          frequencies.map((value, index) => [states[index], value]),
        ),
        categories.length > 1 &&
          bars(
            "Site rates",
            categories.map(([rate, share]) => [`${fixed(100 * share, 0)}% of sites`, rate]),
          ),
      ),
    ]);
  }

  const element = frame("model", heading, div("pw-bar", part, matrix), note, cards, parameters);
  mount(props.el, element, props.signal);
  update({});
  bridge.follow(update);
}

export default { render };
