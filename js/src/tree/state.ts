export type { Reply } from "../bridge";

export interface EditStatus {
  label: string;
  value: number | null;
  /** The value less that of the fit that editing began with. */
  change: number | null;
  /** The same for each part of a partitioned model. */
  parts: [name: string, change: number | null][];
  note: string;
  busy: boolean;
  canUndo: boolean;
  canRedo: boolean;
  refit: boolean;
}

export interface Questions {
  buttons: { label: string; hint: string; needs: "group" | "branch" }[];
  answer: string;
  busy: boolean;
}

/** A branch is named by the tips below it, which stays true whatever else has changed meanwhile. */
export type Action =
  | { action: "set"; id: string; value: string | boolean }
  | { action: "reroot" | "rotate" | "collapse"; clade: string[] }
  | { action: "name"; clade: string[]; name: string }
  | { action: "file"; what: string }
  | { action: "move"; clade: string[]; onto: string[] }
  | { action: "swap"; clade: string[]; which: number }
  | { action: "length"; clade: string[]; length: number }
  | { action: "ask"; number: number; clade: string[] }
  | { action: "refit"; on: boolean }
  | { action: "ladderize" | "midpoint" | "undo" | "redo" | "optimise" | "stop" };

export interface TreeState {
  /** The bytes of a `View`. */
  view: ArrayBufferView;
  selected: string[];
  search: string;
  /** Of the panes in pixels, in place of the view's own. */
  height: number | null;
  toolbar: boolean;
  /** Null unless the tree can be edited. */
  edit: EditStatus | null;
  questions: Questions | null;
  /** Whether the host can no longer answer. */
  isGone: boolean;
}

export const DEFAULTS: Omit<TreeState, "view"> = {
  selected: [],
  search: "",
  height: null,
  toolbar: true,
  edit: null,
  questions: null,
  isGone: false,
};
