export const DECLARATION_FILES = ["nixfied.config.ts", "nixfied.config.mjs", "nixfied.config.json"];

/** These count only where none of the others is, because a build may put one beside its source. */
export const FALLBACK_DECLARATION_FILES = ["mts", "cts", "js", "cjs", "jsonc"].map(
  (ending) => `nixfied.config.${ending}`,
);

export const ALL_DECLARATION_FILES = [...DECLARATION_FILES, ...FALLBACK_DECLARATION_FILES];
