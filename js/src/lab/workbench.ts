import type { JupyterFrontEnd, JupyterFrontEndPlugin } from "@jupyterlab/application";
import { ICommandPalette } from "@jupyterlab/apputils";
import { ILauncher } from "@jupyterlab/launcher";
import { NotebookActions, type NotebookPanel } from "@jupyterlab/notebook";
import { treeIcon } from "./fileTypes";

export const WORKBENCH = "phylowidgets:open-workbench";
/** The kernel that ipykernel makes of the server's own environment, which is the one that has phylowidgets. */
const KERNEL = "python3";

function source(alignment: unknown): string {
  // A JSON string is also a Python string.
  const data = typeof alignment === "string" ? `pw.read_alignment(${JSON.stringify(alignment)})` : "";
  return `import phylowidgets as pw\n\nbench = pw.Workbench(${data})\nbench`;
}

async function openWorkbench(app: JupyterFrontEnd, cwd: string | undefined, alignment: unknown) {
  await app.serviceManager.ready;
  // Without a name, JupyterLab asks which kernel to use.
  const kernelName = app.serviceManager.kernelspecs.specs?.kernelspecs[KERNEL]?.name ?? "";
  const panel: NotebookPanel = await app.commands.execute("notebook:create-new", { cwd, kernelName });
  await panel.context.ready;
  const { content, sessionContext } = panel;
  content.widgets[0].model.sharedModel.setSource(source(alignment));
  await panel.context.save();
  // Not awaited: the launcher gives way to the notebook while the kernel starts.
  sessionContext.ready.then(() => panel.isDisposed || NotebookActions.runAll(content, sessionContext));
  return panel;
}

export const workbenchPlugin: JupyterFrontEndPlugin<void> = {
  id: "phylowidgets:workbench",
  description: "Adds a launcher card that opens a notebook with the Workbench.",
  autoStart: true,
  optional: [ILauncher, ICommandPalette],
  activate(app, launcher: ILauncher | null, palette: ICommandPalette | null) {
    app.commands.addCommand(WORKBENCH, {
      label: ({ isPalette }) => `${isPalette ? "New " : ""}Phylogenetics Workbench`,
      caption: "Open a notebook in which to infer and test trees by clicking",
      icon: ({ isPalette }) => (isPalette ? undefined : treeIcon),
      execute: ({ cwd, alignment }) => openWorkbench(app, cwd as string | undefined, alignment),
    });
    launcher?.add({ command: WORKBENCH, category: "Other", rank: 0 });
    palette?.addItem({ command: WORKBENCH, category: "Phylogenetics", args: { isPalette: true } });
  },
};
