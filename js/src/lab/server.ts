// Asks the handler in phylowidgets/server for one page of a file.

import { URLExt } from "@jupyterlab/coreutils";
import { ServerConnection } from "@jupyterlab/services";
import type { AlignmentData } from "../alignment/sheet";
import type { Line } from "../trace/panels";
import type { Action } from "../tree/state";

/** A part of a file, such as its trees, and an item of that part. */
export interface Place {
  part: number;
  item: number;
  /** The content that the last page came from, or "" to read the file anew. */
  version: string;
  /** What has been done to the figure of its tree. */
  actions: Action[];
}

export interface Page extends Omit<Place, "actions"> {
  /** One for each part. */
  titles: string[];
  /** Of the items in this part. */
  count: number;
  notices: string[];
  problem?: string;
  caption?: string;
  html?: string;
  plot?: { axis: string; lines: Line[] };
  /** How a file with a problem begins. */
  text?: string;
  nTips?: number;
  /** What `bytes` are, for a page with a tree: its view, or the `file` that the last action asked for. */
  payload?: "view" | "file";
  bytes?: Uint8Array<ArrayBuffer>;
  file?: string;
  said?: string[];
  alignment?: AlignmentData;
  /** False for the alignment inside a saved result, which `pw.read_alignment` does not read. */
  isAlignmentFile?: boolean;
  order?: number[];
  tracks?: { name: string; values: (number | null)[] }[];
}

const BLANK: Page = { part: 0, item: 0, version: "", titles: [], count: 1, notices: [] };
const NO_HANDLER =
  "The Jupyter server has not loaded phylowidgets. Restart JupyterLab; if that does not help, run " +
  "`jupyter server extension enable phylowidgets.server` and restart it again.";

export const problemPage = (problem: string): Page => ({ ...BLANK, problem });

/** Never fails: what went wrong is the page's `problem`. */
export async function fetchPage(
  settings: ServerConnection.ISettings,
  path: string,
  { part, item, version, actions }: Place,
  signal: AbortSignal,
): Promise<Page> {
  const address = URLExt.join(settings.baseUrl, "phylowidgets/api/view", URLExt.encodeParts(path));
  const query = URLExt.objectToQueryString({ part, item, version });
  try {
    const response = await ServerConnection.makeRequest(
      address + query,
      { method: "POST", body: JSON.stringify({ actions }), signal },
      settings,
    );
    if (!response.ok) return problemPage(await refusal(response, path));
    const bytes = new Uint8Array(await response.arrayBuffer());
    const end = bytes.indexOf("\n".charCodeAt(0));
    const page: Page = { ...BLANK, ...JSON.parse(new TextDecoder().decode(bytes.subarray(0, end))) };
    page.bytes = bytes.subarray(end + 1);
    if (page.alignment) page.alignment.codes = page.bytes;
    return page;
  } catch (error) {
    return problemPage(`The Jupyter server did not answer (${error}). Check that it is running, and reload.`);
  }
}

async function refusal(response: Response, path: string): Promise<string> {
  // Our handler refuses in JSON, and the server's page for an unknown address is HTML.
  const reply = await response.json().catch(() => null);
  if (response.status === 404) return reply ? `${path} is gone: it was moved or deleted.` : NO_HANDLER;
  return `The Jupyter server did not give ${path}: ${reply?.message ?? response.statusText}.`;
}
