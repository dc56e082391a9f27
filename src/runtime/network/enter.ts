import type { Session } from "../session.js";
import type { Workspace } from "../workspace.js";
import { joinNetwork, type Joining } from "./join.js";
import { layoutOf } from "./layout.js";

/** Makes the commands that a session starts from now on run in the slot's network. */
export async function enterNetwork(session: Session, workspace: Workspace, joining: Joining): Promise<void> {
  session.network = await joinNetwork(workspace.place, layoutOf(workspace), joining);
}
