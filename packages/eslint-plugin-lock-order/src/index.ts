// The build replaces this module's code with a bundle: see scripts/bundle-plugin.js.
import plugin from "./plugin.js";

export default plugin;
export { plugin as "module.exports" };
export type { LockOrderPlugin } from "./plugin.js";
export type { Settings } from "./settings.js";
export type { HelperRow } from "./libraries/helpers.js";
export type { Acquisition, LockRow } from "./libraries/row.js";
