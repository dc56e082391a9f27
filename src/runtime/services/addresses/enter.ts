import type { Session } from "../../sessions/session.js";
import type { Workspace } from "../../workspace/workspace.js";
import { layoutOf } from "../spec/network-layout.js";
import { joinNetwork, type JoinRequest } from "./join.js";

/** Makes the commands that a session starts from now on run in the slot's network. */
export async function enterNetwork(session: Session, workspace: Workspace, joining: JoinRequest): Promise<void> {
  session.network = await joinNetwork(workspace.context, layoutOf(workspace), joining);
}
