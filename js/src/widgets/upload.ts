import type { RenderProps } from "@anywidget/types";
import { button, frame, html, mount } from "../dom";

/** Jupyter's server drops the connection on a message of more than 10 MB, so a file goes in pieces. */
const PIECE = 2 ** 21;

function render({ model, el, signal }: RenderProps) {
  const input = html("input", { type: "file", hidden: "" });
  input.multiple = model.get("several");
  input.addEventListener("change", async () => {
    const files = [...(input.files ?? [])];
    const contents = await Promise.all(files.map((file) => file.arrayBuffer()));
    // So that the same file, once mended, can be chosen again.
    input.value = "";
    for (const [index, { name, size }] of files.entries()) {
      for (let start = 0; start === 0 || start < size; start += PIECE) {
        const message = {
          action: "upload",
          name,
          first: index === 0 && start === 0,
          last: index === files.length - 1 && start + PIECE >= size,
        };
        model.send(message, undefined, [contents[index].slice(start, start + PIECE)]);
      }
    }
  });
  const choose = button(model.get("label"), model.get("hint"), () => input.click());
  mount(el, frame("upload", choose, input), signal);
}

export default { render };
