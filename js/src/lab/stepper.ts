import { button, html, slider, span } from "../dom";
import { clamp, fixed } from "../numbers";

/** Controls that choose one of many items. Items are counted from 0, and shown as counted from `base`. */
export class Stepper {
  private item = 0;
  private count = 1;
  private base = 1;
  private readonly previous = button("‹", "Previous", () => this.go(this.item - 1));
  private readonly next = button("›", "Next", () => this.go(this.item + 1));
  private readonly number = html("input", { type: "number", "aria-label": "Number" });
  private readonly total = span("");
  private readonly range = slider("Step through", 0, (item) => this.go(item));
  readonly element = span(
    "pw-bar pw-stepper",
    span("pw-group", this.previous, this.next),
    this.number,
    this.total,
    this.range,
  );

  constructor(private readonly chosen: (item: number) => void) {
    this.element.hidden = true;
    this.number.addEventListener("change", () =>
      this.go(this.number.value ? Math.round(this.number.valueAsNumber) - this.base : this.item),
    );
  }

  show(item: number, count: number, base: number): void {
    [this.item, this.count, this.base] = [item, count, base];
    const last = count - 1 + base;
    this.element.hidden = count < 2;
    this.previous.disabled = item === 0;
    this.next.disabled = item === count - 1;
    Object.assign(this.number, { min: base, max: last, value: item + base });
    Object.assign(this.range, { max: count - 1, value: item });
    this.total.textContent = `of ${fixed(last, 0)}`;
    this.range.ariaValueText = `${item + base} of ${last}`;
  }

  private go(wanted: number) {
    const [before, item] = [this.item, clamp(wanted, 0, this.count - 1)];
    this.show(item, this.count, this.base);
    if (item !== before) this.chosen(item);
  }
}
