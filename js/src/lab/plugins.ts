import { ILayoutRestorer, type JupyterFrontEndPlugin } from "@jupyterlab/application";
import { WidgetTracker } from "@jupyterlab/apputils";
import { type Contents, IDefaultDrive } from "@jupyterlab/services";
import {
  readOnlyProvider,
  UNREAD,
  UnreadModelFactory,
  VIEWER,
  type ViewerDocument,
  ViewerFactory,
} from "./documents";
import { FILE_TYPES, treeIcon } from "./fileTypes";
import { workbenchPlugin } from "./workbench";

const viewerPlugin: JupyterFrontEndPlugin<void> = {
  id: "phylowidgets:viewer",
  description: "Opens trees, alignments and saved results without a kernel.",
  autoStart: true,
  // JupyterLab has had this token, and content providers, since 4.4.
  optional: IDefaultDrive ? [ILayoutRestorer, IDefaultDrive] : [ILayoutRestorer],
  activate(app, restorer: ILayoutRestorer | null, drive?: Contents.IDrive | null) {
    const registry = app.docRegistry;
    const factory = new ViewerFactory(app);
    const tracker = new WidgetTracker<ViewerDocument>({ namespace: "phylowidgets-viewer" });
    drive?.contentProviderRegistry?.register(UNREAD, readOnlyProvider(drive));
    for (const type of FILE_TYPES) registry.addFileType(type);
    registry.addModelFactory(new UnreadModelFactory());
    registry.addWidgetFactory(factory);
    factory.widgetCreated.connect((_, widget) => {
      widget.title.icon = registry.getFileTypesForPath(widget.context.path)[0]?.icon ?? treeIcon;
      widget.context.pathChanged.connect(() => tracker.save(widget), widget);
      tracker.add(widget);
    });
    restorer?.restore(tracker, {
      command: "docmanager:open",
      args: ({ context }) => ({ path: context.path, factory: VIEWER }),
      name: ({ context }) => context.path,
    });
  },
};

export const plugins = [viewerPlugin, workbenchPlugin];
