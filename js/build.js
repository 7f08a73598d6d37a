// One bundle for each widget: it is sent with every instance, so each holds only what it uses.
import { rmSync } from "node:fs";
import { build } from "esbuild";

const outdir = "../phylowidgets/widgets/static";
rmSync(outdir, { recursive: true, force: true });
await build({
  entryPoints: ["src/widgets/*.ts", "src/style.css"],
  entryNames: "[name]",
  outdir,
  bundle: true,
  format: "esm",
  target: "es2022",
  minify: true,
  banner: {
    js: "// Generated from js/src by `npm run build`.",
    css: "/* Generated from js/src by `npm run build`. */",
  },
});
