// What-if editing: the likelihood of the tree as it stands, and the controls for the chosen branch.

import { button, div, html, slider, span, toggle } from "../dom";
import { brief, extent, fixed, signed } from "../numbers";
import { showPartChanges } from "./partChanges";
import type { Stage } from "./stage";
import type { Action, EditStatus } from "./state";

const POSITIONS = 200;

export class EditBar {
  readonly status: HTMLElement;
  readonly branch: HTMLElement;
  readonly parts = div("pw-parts");
  private readonly label = span("pw-faint");
  private readonly value = html("b", { class: "pw-value" });
  private readonly change = span("pw-change");
  private readonly note = span("pw-faint pw-note");
  private readonly length = span("pw-length");
  private readonly buttons: Record<"undo" | "redo" | "move" | "first" | "second", HTMLButtonElement>;
  private readonly refit: HTMLInputElement;
  private readonly lengthSlider: HTMLInputElement;
  /** The slider is quadratic, for fine steps among short branches, and ends at this length. */
  private longest = 1;
  private sliding = "";

  constructor(
    private readonly stage: Stage,
    send: (action: Action) => void,
  ) {
    const clade = () => stage.sides[0].tree.clade(stage.focus?.node ?? 0);
    const swap = (which: number) =>
      button(`Swap ${which + 1}`, "Try another arrangement of the four groups around this branch", () =>
        send({ action: "swap", clade: clade(), which }),
      );
    this.buttons = {
      undo: button("Undo", "Take back the last edit", () => send({ action: "undo" })),
      redo: button("Redo", "Make the edit again", () => send({ action: "redo" })),
      move: button("Move…", "Pick this clade up, then choose a branch for it", () => {
        stage.take(stage.focus?.node ?? -1);
        stage.canvas.focus({ preventScroll: true });
      }),
      first: swap(0),
      second: swap(1),
    };
    this.lengthSlider = slider("Branch length", POSITIONS, (position) => {
      const length = this.longest * (position / POSITIONS) ** 2;
      this.length.textContent = brief(length, 3);
      send({ action: "length", clade: clade(), length });
    });
    const [refitLabel, refit] = toggle("after each move", (on) => send({ action: "refit", on }));
    const optimise = button("Re-optimise", "Fit all branch lengths and the model to this tree", () =>
      send({ action: "optimise" }),
    );
    const { undo, redo, move, first, second } = this.buttons;
    this.refit = refit;
    this.status = div(
      "pw-bar pw-edit",
      html("span", { class: "pw-reading", role: "status" }, this.label, this.value, this.change, this.note),
      span("pw-group", undo, redo),
      span("pw-cluster", optimise, refitLabel),
    );
    this.branch = span(
      "pw-bar",
      move,
      span("pw-group", first, second),
      html("label", {}, "Length", this.lengthSlider, this.length),
    );
  }

  show(edit: EditStatus | null, isLive: boolean): void {
    const { focus, sides, inHand } = this.stage;
    const { tree } = sides[0];
    this.status.hidden = !edit;
    for (const control of [...this.status.children].slice(1)) control.toggleAttribute("hidden", !isLive);
    this.branch.hidden =
      !edit || !isLive || !focus || focus.side > 0 || focus.node === tree.root || inHand >= 0;
    showPartChanges(this.parts, edit);
    if (!edit) return;
    const { undo, redo, first, second } = this.buttons;
    this.label.textContent = edit.label;
    this.value.textContent = edit.value === null ? "−∞" : fixed(edit.value);
    this.change.hidden = edit.change === null || !edit.canUndo;
    this.change.textContent = `Δ ${signed(edit.change ?? 0)}`;
    this.change.dataset.sign = String(Math.sign(Math.round(100 * (edit.change ?? 0))));
    this.note.textContent = edit.note;
    this.status.ariaBusy = String(edit.busy);
    [undo.disabled, redo.disabled, this.refit.checked] = [!edit.canUndo, !edit.canRedo, edit.refit];
    if (!focus || this.branch.hidden) return;
    first.disabled = second.disabled = !tree.isInner(focus.node);
    // While the user holds the slider, neither it nor its scale may move.
    const key = `${tree.first[focus.node]} ${tree.last[focus.node]}`;
    if (document.activeElement === this.lengthSlider && key === this.sliding) return;
    const length = Number(tree.data.lengths[focus.node]);
    this.sliding = key;
    this.longest = Math.max(2 * extent(tree.data.lengths)[1], 0.01);
    this.lengthSlider.valueAsNumber = Math.round(POSITIONS * Math.sqrt(length / this.longest));
    this.length.textContent = brief(length, 3);
  }
}
