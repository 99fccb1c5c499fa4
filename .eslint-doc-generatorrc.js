import { format, resolveConfig } from "prettier";

/** Paths are relative to the plugin's package. */
export default {
  pathRuleDoc: "../../rules-docs/{name}.md",
  pathRuleList: "../../README.md",
  ruleDocTitleFormat: "prefix-name",
  ruleListColumns: ["name", "description", "configsError", "hasSuggestions"],
  ignoreConfig: ["legacy-recommended"],
  configEmoji: [
    ["recommended", "✅"],
    ["strict", "🔒"],
  ],
  // Every page has an Options section, even if only to say that there are none.
  ruleDocSectionOptions: false,
  postprocess: async (text, path) => format(text, { ...(await resolveConfig(path)), parser: "markdown" }),
};
