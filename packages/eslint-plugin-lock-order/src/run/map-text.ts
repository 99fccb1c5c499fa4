import { pathToFileURL } from "node:url";

/** The last such comment in a file. A test runner's wrapper may follow it. */
export const MAP_COMMENT = /\/\/[#@] sourceMappingURL=(\S+)[\s});]*$/;

/** The source map that `file` names by `url`, and what its sources are relative to. Undefined if it is missing. */
export function readMapText(
  file: string,
  url: string,
  read: (path: URL) => string,
): { text: string; url: URL } | undefined {
  try {
    const base = pathToFileURL(file);
    if (!url.startsWith("data:")) return { text: read(new URL(url, base)), url: new URL(url, base) };
    const data = url.slice(url.indexOf(",") + 1);
    return {
      text: url.includes(";base64,") ? Buffer.from(data, "base64").toString() : decodeURIComponent(data),
      url: base,
    };
  } catch {
    return undefined;
  }
}
