import { z } from "zod";
import { compileModel, publishAssets } from "../../compiler/compile.js";
import { presetNamed } from "../../presets/index.js";
import type { DraftCompiler } from "./source.js";

export const draftCompiler: DraftCompiler = {
  compile: (declaration) => publishAssets(compileModel(declaration, { locate: () => "the new declaration" })),
  settingFault: (preset, key, value) =>
    presetNamed(preset)
      ?.settings(z)
      .safeParse({ [key]: value }).error?.issues[0]?.message,
};
