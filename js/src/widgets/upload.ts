import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import { button, frame, html, mount } from "../dom";

function render(props: RenderProps) {
  const { model, el, signal } = props;
  const bridge = new Bridge(props, {});
  const input = html("input", { type: "file", hidden: "" });
  input.multiple = model.get("several");
  input.addEventListener("change", () => {
    bridge.upload([...(input.files ?? [])]);
    // So that the same file, once mended, can be chosen again.
    input.value = "";
  });
  const choose = button(model.get("label"), model.get("hint"), () => input.click());
  mount(el, frame("upload", choose, input), signal);
}

export default { render };
