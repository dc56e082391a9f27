import type { DeclarationInput } from "./model/types.js";
import type { presets } from "./presets/index.js";
import type { Preset } from "./presets/preset.js";

type Presets = typeof presets;
export type PresetName = keyof Presets;
export type PresetSettings<Name extends PresetName> = Presets[Name] extends Preset<infer All> ? Partial<All> : never;

type AnyService = Omit<NonNullable<DeclarationInput["services"]>[string], "preset" | "settings">;
type WithPreset = { [Name in PresetName]: { preset: Name; settings?: PresetSettings<Name> } }[PresetName];
type WithoutPreset<Name> = { preset?: null; settings?: Name extends PresetName ? PresetSettings<Name> : never };

/** A service; its settings are typed by its `preset`, or else by its name. */
export type ServiceDeclaration<Name extends string = string> = AnyService & (WithPreset | WithoutPreset<Name>);
export type TaskDeclaration = NonNullable<DeclarationInput["tasks"]>[string];
export type WorkflowDeclaration = NonNullable<DeclarationInput["workflows"]>[string];

export type ProjectDeclaration<ServiceName extends string = string> = Omit<DeclarationInput, "services"> & {
  $schema?: string;
  services?: { [Name in ServiceName]: ServiceDeclaration<Name> };
};

/** Returns the declaration unchanged, and only gives it its types. Commands validate it when they compile it. */
export function defineProject<ServiceName extends string = never>(
  declaration: ProjectDeclaration<ServiceName>,
): ProjectDeclaration<ServiceName> {
  return declaration;
}
