import type { Shape } from "./layout";
import type { TreeData } from "./tree";

export interface Colouring {
  /** Name and colour. */
  tips: [string, string][];
  legend: [label: string, colour: string][];
  title: string;
  continuous: boolean;
  /** By the label of an inner node. */
  pies: [label: string, slices: [colour: string, share: number][]][];
}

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
  /** What the test of a group has found, or that it is `asking`. */
  answer: string;
  asking: boolean;
}

/** A branch is named by the tips below it, which stays true whatever else has changed meanwhile. */
export type Edit =
  | { action: "move"; clade: string[]; onto: string[] }
  | { action: "swap"; clade: string[]; which: number }
  | { action: "length"; clade: string[]; length: number }
  | { action: "group"; clade: string[] }
  | { action: "refit"; on: boolean }
  | { action: "undo" | "redo" | "optimise" };

export interface TreeState {
  tree: TreeData;
  /** A second tree on the same tips, drawn beside the first. */
  compare: TreeData | null;
  titles: string[];
  shape: Shape;
  cladogram: boolean;
  /** A kind of support, "all", or null for none. */
  support: string | null;
  selected: string[];
  collapsed: string[][];
  search: string;
  colours: Colouring;
  /** For each tip that has any: its name, and what to show under the pointer. */
  details: [string, [string, string][]][];
  height: number | null;
  toolbar: boolean;
  /** Null unless the tree can be edited. */
  edit: EditStatus | null;
}

export const DEFAULTS: Omit<TreeState, "tree"> = {
  compare: null,
  titles: [],
  shape: "rectangular",
  cladogram: false,
  support: "all",
  selected: [],
  collapsed: [],
  search: "",
  colours: { tips: [], legend: [], title: "", continuous: false, pies: [] },
  details: [],
  height: null,
  toolbar: true,
  edit: null,
};
