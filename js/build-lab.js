// The prebuilt JupyterLab extension. The same sources give the same bytes, wherever they are built.
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const outdir = "../jupyter-data/labextension";
const FROM_HOST = /^@(jupyterlab|lumino)\//;
const packages = Object.keys(JSON.parse(readFileSync("package.json")).devDependencies);
const hostPackages = packages.filter((name) => FROM_HOST.test(name));
const [, version] = readFileSync("../pyproject.toml", "utf8").match(/^version = "(.+)"/m);

/** JupyterLab's packages are installed for their types. At run time they must be the page's own copies. */
const fromHost = {
  name: "from-host",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: FROM_HOST }, ({ path }) =>
      hostPackages.includes(path)
        ? { path, namespace: "host" }
        : { errors: [{ text: `Add ${path} to package.json.` }] },
    );
    onLoad({ filter: /./, namespace: "host" }, ({ path }) => ({
      contents: `module.exports = require("./host").borrowed.get(${JSON.stringify(path)});`,
      resolveDir: "src/lab",
    }));
  },
};

async function bundle(entry, options) {
  const common = { entryPoints: [entry], bundle: true, target: "es2022", minify: true, write: false };
  return (await build({ ...common, ...options })).outputFiles[0].text;
}

const script = await bundle("src/lab/container.ts", {
  format: "iife",
  plugins: [fromHost],
  define: {
    HOST_PACKAGES: JSON.stringify(hostPackages),
    STYLE: JSON.stringify(await bundle("src/lab/lab.css")),
  },
  banner: { js: "// Generated from js/src by `npm run build`." },
});

// Browsers keep the script for as long as its address stays the same.
const digest = createHash("sha256").update(script).digest("hex").slice(0, 16);
const manifest = {
  name: "phylowidgets",
  version,
  description: "Viewers for trees, alignments and saved phylogenetic results",
  license: "MIT",
  jupyterlab: {
    extension: true,
    _build: { load: `static/remoteEntry.js?v=${digest}`, extension: "./extension" },
  },
};
const install = {
  packageManager: "python",
  packageName: "phylowidgets",
  uninstallInstructions: "Uninstall the Python package phylowidgets.",
};

rmSync(outdir, { recursive: true, force: true });
mkdirSync(`${outdir}/static`, { recursive: true });
writeFileSync(`${outdir}/static/remoteEntry.js`, script);
writeFileSync(`${outdir}/package.json`, `${JSON.stringify(manifest, null, 2)}\n`);
writeFileSync(`${outdir}/install.json`, `${JSON.stringify(install, null, 2)}\n`);
