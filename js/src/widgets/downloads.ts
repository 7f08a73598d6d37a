import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import { button, div, download, frame, mount, replace, span } from "../dom";

interface State {
  /** The label of each file on offer. */
  files: string[];
}

function render(props: RenderProps) {
  const bridge = new Bridge<State>(props, { files: "files" });
  const bar = div("pw-bar");
  async function save(what: string) {
    const { file } = await bridge.ask({ action: "file", what });
    if (file) download(file.name, file);
  }
  function update() {
    const buttons = bridge
      .read()
      .files.map((label) => button(label, `Download: ${label}`, () => save(label)));
    replace(bar, [buttons.length > 0 && span("pw-faint", "Download"), ...buttons]);
  }
  const element = frame("downloads", bar);
  mount(props.el, element, props.signal);
  update();
  bridge.follow(update);
}

export default { render };
