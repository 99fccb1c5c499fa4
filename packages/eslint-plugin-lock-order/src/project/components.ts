import { isComponent } from "./dialects.js";
import { readText } from "./disk.js";

/**
 * oxlint hands a rule one script of a component, without the markup around it. The analysis needs the whole file, for
 * the other script and so that lines in messages are the file's own. `offset` is where `text` starts in it.
 */
export function wholeFileAround(path: string, text: string): { text: string; offset: number } {
  const onDisk = isComponent(path) && !/<script[\s>]/i.test(text) ? readText(path)?.content : undefined;
  const offset = onDisk?.indexOf(text) ?? -1;
  return onDisk !== undefined && offset > 0 ? { text: onDisk, offset } : { text, offset: 0 };
}
