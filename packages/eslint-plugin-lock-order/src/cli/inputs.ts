/* From the paths and options that a subcommand was given to the files that it reads, each with its config. */
import { isInside, packageOf } from "../project/disk.js";
import { ProjectConfig, type ConfigOptions, type FileConfig } from "./config.js";
import { commonFolder, findFiles } from "./files.js";
import { plural, printNotes } from "./text.js";

export interface Inputs {
  readonly cwd: string;
  readonly files: ReadonlyMap<string, FileConfig>;
}

export async function readInputs(paths: readonly string[], options: ConfigOptions, cwd: string): Promise<Inputs> {
  const config = new ProjectConfig(cwd, options);
  const files = await config.forFiles(findFiles(paths.length > 0 ? paths : ["."], cwd));
  printNotes(config.notes);
  // Files in no package and outside the working folder have nothing else to make them one project.
  const strays = [...files.keys()].filter((path) => !isInside(cwd, path) && packageOf(path) === undefined);
  return { cwd, files: asOneProject(files, strays) };
}

/** Without the files for which the config switches on no rule, since nothing would be checked there. */
export function withRulesOn({ cwd, files }: Inputs): Inputs {
  const kept = new Map([...files].filter(([, { rules }]) => rules.size > 0));
  if (kept.size < files.size)
    printNotes([`The ESLint config switches on no lock-order rule for ${plural(files.size - kept.size, "file")}.`]);
  return { cwd, files: kept };
}

/** One list or picture needs one project, or a lock that two packages share would be shown twice. */
export function acrossPackages({ cwd, files }: Inputs): Inputs {
  const paths = [...files.keys()];
  return { cwd, files: new Set(paths.map(packageOf)).size > 1 ? asOneProject(files, paths) : files };
}

function asOneProject(files: Inputs["files"], paths: readonly string[]): Inputs["files"] {
  const root = commonFolder(paths);
  const widened = new Map(files);
  for (const path of paths) {
    const config = files.get(path);
    if (config && config.settings.root === undefined)
      widened.set(path, { ...config, settings: { ...config.settings, root } });
  }
  return widened;
}
