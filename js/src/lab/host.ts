// JupyterLab lends its packages to prebuilt extensions through a Module Federation share scope.

/** For each package, its copies by version. */
export type ShareScope = Record<string, Record<string, Copy> | undefined>;

interface Copy {
  get(): Promise<() => unknown> | (() => unknown);
  /** Set by whoever uses a copy, so that later users choose the same one. */
  loaded?: unknown;
}

/** What build-lab.js puts in the place of each import from JupyterLab. */
export const borrowed = new Map<string, unknown>();

/** Takes the copy that is in use or else the newest, as Module Federation does for a singleton. */
export async function borrow(scope: ShareScope, name: string): Promise<void> {
  const copies = Object.entries(scope[name] ?? {})
    .sort(([a], [b]) => b.localeCompare(a, "en", { numeric: true }))
    .map(([, copy]) => copy);
  const copy = copies.find(({ loaded }) => loaded) ?? copies[0];
  if (!copy) throw new Error(`The phylowidgets extension needs ${name}, which this application lacks.`);
  copy.loaded = 1;
  borrowed.set(name, (await copy.get())());
}
