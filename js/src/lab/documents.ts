// The viewer as a JupyterLab document. The browser never holds the file's bytes, so it must never save them.

import type { JupyterFrontEnd } from "@jupyterlab/application";
import { Notification } from "@jupyterlab/apputils";
import { PathExt } from "@jupyterlab/coreutils";
import {
  ABCWidgetFactory,
  type DocumentRegistry,
  DocumentWidget,
  TextModelFactory,
} from "@jupyterlab/docregistry";
import type { Contents, IContentProvider } from "@jupyterlab/services";
import { refreshIcon, ToolbarButton } from "@jupyterlab/ui-components";
import { FILE_TYPES, isText } from "./fileTypes";
import { FileView, type Pages } from "./fileView";
import { fetchPage, problemPage } from "./server";
import { WORKBENCH } from "./workbench";

export const VIEWER = "Phylogenetics Viewer";
export const UNREAD = "phylowidgets-unread";
export type ViewerDocument = DocumentWidget<FileView>;

const ONLY_A_VIEW = "The viewer does not write files. To copy this one, use Duplicate in the file browser.";
/** The drive of real-time collaboration holds the server's own files. */
const SERVER_DRIVES = ["", "RTC"];

/** With no format JupyterLab fetches no content, and the server refuses any save. */
export class UnreadModelFactory extends TextModelFactory {
  get name(): string {
    return UNREAD;
  }

  get fileFormat(): Contents.FileFormat {
    return null;
  }
}

/** Calls each file read-only, so JupyterLab offers no Save and makes no checkpoint copy. */
export function readOnlyProvider(drive: Contents.IDrive): IContentProvider {
  return {
    get: async (path) => ({ ...(await drive.get(path, { type: "file", content: false })), writable: false }),
    save: () => Promise.reject(new Error(ONLY_A_VIEW)),
  };
}

export class ViewerFactory extends ABCWidgetFactory<ViewerDocument> {
  constructor(private readonly app: JupyterFrontEnd) {
    const names = FILE_TYPES.map(({ name }) => name);
    super({
      name: VIEWER,
      modelName: UNREAD,
      contentProviderId: UNREAD,
      // "Open With" offers the viewer for any file, whatever its ending.
      fileTypes: [...names, "*"],
      defaultFor: names,
      readOnly: true,
    });
  }

  protected createNewWidget(context: DocumentRegistry.Context): ViewerDocument {
    const { commands, serviceManager } = this.app;
    const { contents, serverSettings } = serviceManager;
    const pages: Pages = async (place, signal) =>
      SERVER_DRIVES.includes(contents.driveName(context.path))
        ? fetchPage(serverSettings, context.localPath, place, signal)
        : problemPage("This file is on another drive. Copy it to the Jupyter server's files to view it.");
    const view = new FileView(pages, (page) => analyse.setHidden(!page.isAlignmentFile));
    const reload = new ToolbarButton({
      icon: refreshIcon,
      tooltip: "Read the file again",
      onClick: () => view.reload(),
    });
    const edit = new ToolbarButton({
      label: "Open as text",
      tooltip: "Open this file in the text editor",
      onClick: () => commands.execute("docmanager:open", { path: context.path, factory: "Editor" }),
    });
    const analyse = new ToolbarButton({
      label: "Analyse",
      tooltip: "Open a notebook with this alignment in the Workbench",
      onClick: () =>
        commands.execute(WORKBENCH, {
          cwd: PathExt.dirname(context.path),
          alignment: PathExt.basename(context.localPath),
        }),
    });
    const widget = new DocumentWidget({ content: view, context });
    widget.addClass("pw-document");
    for (const [name, item] of Object.entries({ reload, edit, analyse })) widget.toolbar.addItem(name, item);
    edit.setHidden(!isText(context.path));
    analyse.hide();

    // Save As would delete the file that it is to replace, and then have nothing to write.
    context.saveAs = async () => {
      Notification.info(ONLY_A_VIEW, { autoClose: 5000 });
      return false;
    };
    // The first load, a change found by Reload from Disk, and a save in the editor.
    context.fileChanged.connect(() => view.reload(), view);
    contents.fileChanged.connect((_, { type, newValue }) => {
      if (type === "save" && newValue?.path === context.path) view.reload();
    }, view);
    // A second view of the same file shares its context, which has loaded already.
    if (context.contentsModel) view.reload();
    return widget;
  }
}
