/* Finds the project that a file belongs to, and keeps its analysis for the next file. */
import { dirname } from "node:path";
import { ensure } from "../collections.js";
import { mayMakeLock } from "../discovery/hints.js";
import { librariesFor } from "../libraries/libraries.js";
import { ancestors, packageOf } from "../project/disk.js";
import { Project, type Source } from "../project/project.js";
import { SourceFile } from "../project/source-file.js";
import type { Settings } from "../settings.js";
import { Analysis, type FileReport } from "./analysis.js";
import type { Finding } from "./finding.js";

/** Projects kept in memory at once. An editor moves between a few, and a run takes them one after another. */
const MAX_PROJECTS = 8;

interface Open {
  readonly project: Project;
  readonly analysis: Analysis;
}

const open = new Map<string, Open>();

/** The report on a file, with the one kind of finding that is made only for those who ask. */
export interface Report extends FileReport {
  misnamedLocks(): Finding[];
}

/** `source.text` stands in for the file on the disk, for this report alone. */
export function reportOn(source: Source, settings: Settings, cwd: string): Report {
  const { project, analysis } = projectOf(source.physicalPath ?? source.path, settings, cwd);
  if (project.update(source)) analysis.noteChange();
  const file = project.fileAt(source.path) ?? new SourceFile(source.path, source.text);
  const misnamedLocks = () => analysis.misnamedLocksIn(file);
  if (standsApart(file, analysis))
    return { findings: [], notes: [], acquisitions: [], edges: [], blindSpots: [], misnamedLocks };
  const folder = dirname(cwd) === cwd ? project.scope.root : cwd;
  const report = analysis.reportOn(file, settings.order, folder);
  // An import that leads nowhere is not worth a warning in a project without locks.
  const importNotes = project.resolver.notesOn(file, folder);
  const areWorthSaying = importNotes.length > 0 && analysis.discovery.paths().length > 0;
  return { ...report, notes: [...(areWorthSaying ? importNotes : []), ...report.notes], misnamedLocks };
}

/** No file can import a processor's block, so one that makes no lock and imports no file cannot come by one. */
function standsApart(file: SourceFile, { codebase }: Analysis): boolean {
  const isBlock = file.physicalPath !== file.path;
  return (
    isBlock &&
    !mayMakeLock(file, codebase.libraries) &&
    !file.specifiers.some((specifier) => codebase.importedFile(specifier, file))
  );
}

export function projectOf(path: string, settings: Settings, cwd: string): Open {
  const contains = (folder: string | undefined): folder is string =>
    folder !== undefined && [...ancestors(dirname(path))].includes(folder);
  const isWidened = contains(settings.root);
  const home = packageOf(path) ?? (contains(cwd) && dirname(cwd) !== cwd ? cwd : dirname(path));
  let found = openAt(contains(settings.root) ? settings.root : home, isWidened, settings);
  // Build output and ignored folders are not part of their package, but whoever lints one gets it as a project of its own.
  for (let folder; (folder = found.project.skippedFolderOf(path)) !== undefined;)
    found = openAt(folder, isWidened, settings);
  return found;
}

function openAt(root: string, entersPackages: boolean, { locks = [], helpers }: Settings): Open {
  const key = JSON.stringify([root, entersPackages, locks, helpers]);
  const found = ensure(open, key, () => {
    const libraries = librariesFor(locks, helpers);
    const project = new Project({
      root,
      entersPackages,
      isLibrary: (specifier) => libraries.packageOf(specifier) !== undefined,
    });
    return { project, analysis: new Analysis(project, libraries) };
  });
  open.delete(key);
  open.set(key, found);
  for (const [oldest] of open) if (open.size > MAX_PROJECTS) open.delete(oldest);
  return found;
}
