// Has Linux itself lead a port on loopback to another, so that no process needs to copy the data.
import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { findProgram, machineFolders } from "../programs.js";

export interface Redirect {
  from: number;
  to: number;
  family: 4 | 6;
}

const ruleOf = ({ from, to, family }: Redirect): string =>
  `add rule inet nixfied output ${family === 4 ? "ip daddr 127.0.0.1" : "ip6 daddr ::1"} tcp dport ${from} redirect to :${to}`;

/** Linux tracks each redirected connection, by default for two minutes after its end. A busy test could fill that table. */
function forgetClosedConnectionsSoon(): void {
  try {
    writeFileSync("/proc/sys/net/netfilter/nf_conntrack_tcp_timeout_time_wait", "2");
  } catch {
    // This Linux does not let a namespace set it.
  }
}

/**
 * Makes these the only redirects of this process's network namespace, which must be a private one. Returns false, and
 * changes nothing, if `nft` is missing or Linux refuses.
 */
export async function setRedirects(redirects: Redirect[]): Promise<boolean> {
  const nft = findProgram(["nft"], machineFolders());
  if (nft === undefined) return false;
  const commands = [
    "add table inet nixfied",
    "add chain inet nixfied output { type nat hook output priority -100 ; }",
    "flush chain inet nixfied output",
    ...redirects.map(ruleOf),
  ];
  const isSet = await new Promise<boolean>((resolve) =>
    execFile(nft, ["--", commands.join("; ")], (error) => resolve(!error)),
  );
  if (isSet) forgetClosedConnectionsSoon();
  return isSet;
}
