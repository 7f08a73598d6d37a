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
  /** An annotation that colours the branches, or "", and the colour for each of its values. */
  branchKey: string;
  branches: [value: string, colour: string][];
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
}

export interface Questions {
  buttons: { label: string; hint: string; needs: "group" | "branch" }[];
  answer: string;
  busy: boolean;
}

/** A branch is named by the tips below it, which stays true whatever else has changed meanwhile. */
export type Edit =
  | { action: "move"; clade: string[]; onto: string[] }
  | { action: "swap"; clade: string[]; which: number }
  | { action: "length"; clade: string[]; length: number }
  | { action: "ask"; number: number; clade: string[] }
  | { action: "refit"; on: boolean }
  | { action: "undo" | "redo" | "optimise" | "stop" };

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
  questions: Questions | null;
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
  colours: { tips: [], legend: [], title: "", continuous: false, pies: [], branchKey: "", branches: [] },
  details: [],
  height: null,
  toolbar: true,
  edit: null,
  questions: null,
};
