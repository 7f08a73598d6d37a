// The entry point. JupyterLab loads a prebuilt extension as a Module Federation container: `init`, then `get`.

import { borrow, type ShareScope } from "./host";

declare const HOST_PACKAGES: string[];

let scope: ShareScope = {};
const page = window as { _JUPYTERLAB?: Record<string, unknown> };
page._JUPYTERLAB ??= {};
page._JUPYTERLAB.phylowidgets = {
  init(given: ShareScope) {
    scope = given;
  },
  async get() {
    await Promise.all(HOST_PACKAGES.map((name) => borrow(scope, name)));
    // Only now can the modules be run that extend JupyterLab's classes.
    const { plugins } = await import("./plugins");
    return () => ({ __esModule: true, default: plugins });
  },
};
