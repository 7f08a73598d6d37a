import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import { type Choices, frame, html, mount, replace, span } from "../dom";

interface State {
  description: string;
  groups: [name: string, choices: Choices][];
  value: string;
}

function render(props: RenderProps) {
  const bridge = new Bridge<State>(props, { description: "description", groups: "groups", value: "value" });
  const { description } = bridge.read();
  const select = html("select", { "aria-label": description });
  select.addEventListener("change", () => bridge.write({ value: select.value }));
  function update() {
    const { groups, value } = bridge.read();
    const options = (choices: Choices) => choices.map(([value, text]) => html("option", { value }, text));
    replace(
      select,
      groups.map(([label, choices]) => html("optgroup", { label }, ...options(choices))),
    );
    select.value = value;
  }
  mount(props.el, frame("menu", span("pw-faint", description), select), props.signal);
  update();
  bridge.follow(update);
}

export default { render };
