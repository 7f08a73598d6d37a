// The buttons that ask an analysis about the selected tips, and its answer.

import { button, html, replace, span } from "../dom";
import type { Action, Questions } from "./state";
import type { Tree } from "./tree";

export class QuestionBar {
  readonly buttons = span("pw-group");
  readonly answer = html("div", { class: "pw-answer", role: "status" });
  private shown = "";
  private selected: string[] = [];

  constructor(private readonly send: (action: Action) => void) {}

  show(questions: Questions | null, tree: Tree, selected: string[]): void {
    const { buttons, answer, busy } = questions ?? { buttons: [], answer: "", busy: false };
    const possible = {
      group: selected.length > 1 && selected.length < tree.nTips - 1,
      branch: selected.length > 0 && selected.length < tree.nTips && tree.find(selected) >= 0,
    };
    const offered = [...buttons.entries()].filter(([, { needs }]) => possible[needs]);
    this.selected = selected;
    this.answer.textContent = answer;
    this.buttons.hidden = !busy && !offered.length;
    // Buttons that are made anew would lose the keyboard's focus.
    const key = JSON.stringify(busy || offered);
    if (key === this.shown) return;
    this.shown = key;
    replace(
      this.buttons,
      busy
        ? [button("Stop the test", "Give up this question", () => this.send({ action: "stop" }))]
        : offered.map(([number, { label, hint }]) =>
            button(label, hint, () => this.send({ action: "ask", number, clade: this.selected })),
          ),
    );
  }
}
