import type { RenderProps } from "@anywidget/types";
import { button, frame, html, mount } from "../dom";

/** Jupyter's server drops the connection on a message of more than 10 MB, so a file goes in pieces. */
const PIECE = 2 ** 21;

function render({ model, el, signal }: RenderProps) {
  const input = html("input", { type: "file", hidden: "" });
  input.addEventListener("change", async () => {
    const file = input.files?.[0];
    if (!file) return;
    const content = await file.arrayBuffer();
    // So that the same file, once mended, can be chosen again.
    input.value = "";
    for (let start = 0; start === 0 || start < file.size; start += PIECE) {
      const message = {
        action: "upload",
        name: file.name,
        first: start === 0,
        last: start + PIECE >= file.size,
      };
      model.send(message, undefined, [content.slice(start, start + PIECE)]);
    }
  });
  const choose = button("Upload", "An alignment in FASTA, PHYLIP, NEXUS or another format", () =>
    input.click(),
  );
  mount(el, frame("upload", choose, input), signal);
}

export default { render };
