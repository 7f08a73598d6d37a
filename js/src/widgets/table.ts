import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import { button, div, frame, html, mount, replace } from "../dom";
import { extent } from "../numbers";

/** What a cell shows, and what it sorts by. */
type Cell = [text: string, value: number | string | null];

interface State {
  /** A row's first cell names it. The columns in `bars` are drawn as a bar chart as well. */
  table: {
    title: string;
    caption: string;
    columns: string[];
    rows: Cell[][];
    bars: string[];
    several: boolean;
  };
  selected: string[];
}

function compare(a: Cell[1], b: Cell[1], direction: number): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  if (typeof a === "number" && typeof b === "number") return direction * (a - b);
  return direction * String(a).localeCompare(String(b), "en", { numeric: true });
}

function render(props: RenderProps) {
  const bridge = new Bridge<State>(props, { table: "_table", selected: "selected" });
  let state = bridge.read();
  let [sortedBy, direction] = [-1, 1];
  const [title, caption] = [div("pw-heading pw-value"), div("pw-sentence")];
  const [head, body] = [html("tr"), html("tbody")];
  const group = `pw-${Math.random()}`;

  function choose(key: string) {
    const others = state.table.several ? state.selected.filter((each) => each !== key) : [];
    const selected = state.table.several && state.selected.includes(key) ? others : [...others, key];
    update({ selected });
    bridge.write({ selected });
  }

  function drawRows() {
    const { columns, rows, bars, several } = state.table;
    const highest = columns.map((_, column) => extent(rows.map((row) => Number(row[column][1])))[1]);
    const sorted =
      sortedBy < 0 ? rows : rows.toSorted((a, b) => compare(a[sortedBy][1], b[sortedBy][1], direction));
    const lines = sorted.map(([[key], ...cells]) => {
      const box = html("input", { type: several ? "checkbox" : "radio", name: group, value: key });
      box.addEventListener("change", () => choose(key));
      const rest = cells.map(([text, value], index) => {
        const cell = html("td", { class: typeof value === "string" ? "pw-words" : "" }, text);
        if (bars.includes(columns[index + 1])) {
          const bar = div("pw-level");
          bar.style.width = `${(100 * Number(value)) / highest[index + 1] || 0}%`;
          cell.append(div("pw-track", bar));
        }
        return cell;
      });
      return html("tr", {}, html("th", { scope: "row" }, html("label", {}, box, key)), ...rest);
    });
    replace(body, lines);
    for (const [column, cell] of [...head.children].entries()) {
      cell.ariaSort = column === sortedBy ? (direction > 0 ? "ascending" : "descending") : null;
    }
  }

  function update(patch: Partial<State>) {
    state = { ...state, ...patch };
    if (patch.table) {
      const { columns, rows, bars } = patch.table;
      [title.textContent, caption.textContent] = [patch.table.title, patch.table.caption];
      [title.hidden, caption.hidden] = [!patch.table.title, !patch.table.caption];
      const headings = columns.map((name, column) => {
        const sort = button(name, `Sort by ${name}`, () => {
          [sortedBy, direction] = [column, column === sortedBy ? -direction : 1];
          drawRows();
          update({});
        });
        const toLeft = typeof rows[0]?.[column][1] === "string" || bars.includes(name);
        return html("th", { scope: "col", class: toLeft ? "pw-words" : "" }, sort);
      });
      replace(head, headings);
      drawRows();
    }
    for (const box of body.querySelectorAll("input")) box.checked = state.selected.includes(box.value);
  }

  const table = html("table", { class: "pw-table" }, html("thead", {}, head), body);
  const element = frame("sortable", title, caption, div("pw-rows", table));
  mount(props.el, element, props.signal);
  update(state);
  bridge.follow(update);
}

export default { render };
