import { REQUESTS_VARIABLE, withPreloads } from "../../../kernel/network/moves.js";
import type { Variables } from "../../../kernel/variables/environment.js";
import type { NetworkLayout } from "../layout.js";
import { preloadFolderFor } from "./preloads.js";
import { requestsFileOf } from "./requests.js";
import type { LiveEntry } from "../../state/live.js";

/**
 * Adds the variables that move a command's listeners, if its slot asks for that. They are added last, so they are no
 * part of a cache key, and the project's own values stay.
 */
export function withMovedListeners(
  variables: Variables,
  command: string,
  { entry, layout }: { entry: LiveEntry; layout: NetworkLayout | undefined },
): Variables {
  if (!layout?.movesListeners) return variables;
  const folder = preloadFolderFor(entry.context.stateRoot, layout);
  return { ...withPreloads(variables, folder, command), [REQUESTS_VARIABLE]: requestsFileOf(entry) };
}
