import { lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { asText } from "../../host/trees/tree.js";
import { findPlaces, type TextFile } from "../../kernel/isolation/places.js";
import { isDotenv, selectEntries } from "../ephemeral/selection.js";
import type { Workspace } from "../workspace/workspace.js";

const MAX_FILE_BYTES = 200_000;
const MAX_READ_BYTES = 20_000_000;
/** Matches documents and generated files, which are skipped because their numbers and paths would be false matches. */
const NOT_CODE = /(\.(md|rst|svg|map|snap|lock|sum|log)|-lock\.\w+|\.min\.js|\.gitignore)$|(^|\/)\.nixfied\//;

function textOf(path: string, maxBytes: number): string {
  try {
    const text = lstatSync(path).size > maxBytes ? "" : readFileSync(path, "utf8");
    return text.includes("\0") ? "" : text;
  } catch {
    return ""; // An unreadable file is reported when the cells fail to copy it.
  }
}

/** The project's own text files, which are read once, and only if something is looked for in them. */
export class ProjectText {
  private readonly workspace: Workspace;
  private read: TextFile[] | undefined;
  private readonly places = new Map<string, string[]>();

  constructor(workspace: Workspace) {
    this.workspace = workspace;
  }

  get files(): TextFile[] {
    if (this.read !== undefined) return this.read;
    const { assets, context } = this.workspace;
    const options = { ...assets.model.ephemeral, includeIgnored: [] };
    const entries = selectEntries(context.checkout, options, [context.stateRoot, context.registryDir], isDotenv);
    let budget = MAX_READ_BYTES;
    return (this.read = entries.flatMap(({ path, kind }) => {
      if (kind !== "file" || NOT_CODE.test(path) || budget <= 0) return [];
      const text = textOf(join(context.checkout, asText(path)), MAX_FILE_BYTES);
      budget -= text.length;
      return { path: asText(path), text };
    }));
  }

  readonly placesOf = (wanted: number | string, program?: string): string[] => {
    const key = JSON.stringify([wanted, program]);
    if (!this.places.has(key)) this.places.set(key, findPlaces(this.files, wanted, program));
    return this.places.get(key) as string[];
  };
}
