/** For each thing that a coding agent's sandbox may forbid, the setting that allows it in Claude Code and in Codex. */
const SETTINGS = {
  state: ["sandbox.filesystem.allowWrite", "sandbox_workspace_write.writable_roots"],
  tcp: ["sandbox.network.allowLocalBinding", "sandbox_workspace_write.network_access"],
  unix: ["sandbox.network.allowAllUnixSockets", "sandbox_workspace_write.network_access"],
} as const;

export const settingsThatAllow = (what: keyof typeof SETTINGS): string =>
  `In a sandbox, the setting for that is ${SETTINGS[what][0]} in Claude Code, and ${SETTINGS[what][1]} in Codex.`;
