// `.env` may choose the slot, and is often copied into a new worktree. Both checkouts would then want the same ports.
import { join } from "node:path";
import { isForbidden, namesIn, readJson, removeFile, writeAtomically } from "../../host/files.js";
import { mainCheckoutOf } from "../../host/trees/worktrees.js";
import type { Notifier } from "../observer.js";
import type { CheckoutPaths } from "../state/paths.js";
import { readDotenv } from "../workspace/dotenv.js";
import { knownCheckouts } from "./find-named.js";

/** Keeps the verdict for as long as `.env` has that number, whatever becomes of the other checkout's file. */
interface CopiedSlot {
  version: 1;
  slot: number;
}

const hasUsed = (checkoutDir: string, slot: number): boolean =>
  namesIn(join(checkoutDir, "slots")).some((name) => name.endsWith(`-${slot}`));

/** The checkout whose `.env` had the number first: the main one, or one that has used that slot. */
async function ownerOf(paths: CheckoutPaths, slot: number): Promise<string | undefined> {
  const main = mainCheckoutOf(paths.checkout);
  for (const { path, checkoutDir } of knownCheckouts(paths)) {
    if (path === paths.checkout || mainCheckoutOf(path) === paths.checkout) continue;
    if (path !== main && !hasUsed(checkoutDir, slot)) continue;
    const theirs = await readDotenv(path).catch(() => undefined);
    if (theirs?.values.NIX_ENV === String(slot)) return path;
  }
  return undefined;
}

/** Whether the number that NIX_ENV has in `.env` is another checkout's. A checkout that already works there keeps it. */
export async function isCopiedSlot(
  paths: CheckoutPaths,
  slot: number,
  { readOnly, notifier }: { readOnly: boolean; notifier: Notifier },
): Promise<boolean> {
  const file = join(paths.checkoutDir, "copied-slot.json");
  const known = readJson<CopiedSlot>(file);
  if (known?.slot === slot) return true;
  const owner = hasUsed(paths.checkoutDir, slot) ? undefined : await ownerOf(paths, slot);
  if (readOnly) return owner !== undefined;
  try {
    if (owner !== undefined) writeAtomically(file, JSON.stringify({ version: 1, slot } satisfies CopiedSlot));
    else if (known !== undefined) removeFile(file);
  } catch (error) {
    if (!isForbidden(error)) throw error;
  }
  if (owner !== undefined)
    notifier.note(
      "INFO",
      `NIX_ENV=${slot} in .env is that of ${owner}, so it does not choose the slot here. Another number there would.`,
    );
  return owner !== undefined;
}
