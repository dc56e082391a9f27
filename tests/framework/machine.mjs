// Usage: machine.mjs <scenario's folder> [--user <name>] [--without <programs>] <command...>, as root, in fresh network
// and mount namespaces. Makes them look like a machine that is online, and runs the command there. Nothing leaves them.
import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync, mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";
import { REPOSITORY, run } from "../../scripts/set-up.mjs";

const FAR = "203.0.113.7";
const [folder, ...words] = process.argv.slice(2);
const option = (name) => (words[0] === name ? words.splice(0, 2)[1] : undefined);
const [user = "root", without = ""] = [option("--user"), option("--without")];
const sh = (script, ...args) =>
  execFileSync("sh", ["-ec", script, "sh", ...args], { env: { PATH: `${process.env.PATH}:/usr/sbin:/sbin` } });

sh(`ip link set lo up; ip address add ${FAR}/32 dev lo
  ip link add eth0 type veth peer name wire; ip link set wire up; ip link set eth0 up
  ip address add 198.51.100.2/24 dev eth0; ip route add default via 198.51.100.1`);

// A resolver on loopback, as systemd has. It answers each question for an IPv4 address with the other host's.
const resolver = createSocket("udp4").on("message", (query, { port, address }) => {
  const question = query.subarray(12, query.indexOf(0, 12) + 5);
  const isForIpv4 = question.readUInt16BE(question.length - 4) === 1;
  const record = isForIpv4 ? [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 0, 0, 4, ...FAR.split(".").map(Number)] : [];
  const header = [query[0], query[1], 0x81, 0x80, 0, 1, 0, Number(isForIpv4), 0, 0, 0, 0];
  resolver.send(Buffer.from([...header, ...question, ...record]), port, address);
});
const serve = (name, port, host) =>
  createServer((_, response) => response.end(`hello from ${name}\n`)).listen(port, host);
const servers = [resolver.bind(53, "127.0.0.53"), serve("far", 80, FAR), serve("loopback", 81, "127.0.0.1")];
await Promise.all(servers.map((server) => once(server, "listening")));

const resolverFile = realpathSync("/etc/resolv.conf");
sh("mount -t tmpfs -o mode=755 tmpfs /run");
if (!existsSync(resolverFile)) sh('mkdir -p "$1"; touch "$2"', dirname(resolverFile), resolverFile);
writeFileSync("/run/resolv.conf", "nameserver 127.0.0.53\n");
sh("mount --bind /run/resolv.conf /etc/resolv.conf");
for (const program of without.split(",").filter(Boolean))
  sh('path=$(command -v "$1") || exit 0; mount --bind /dev/null "$path"', program);

/** Node and this checkout may lie in a folder that only root can enter. Such a folder is covered, but for them. */
function openTheWayTo(path) {
  const folders = path.split("/").map((_, depth, names) => names.slice(0, depth).join("/") || "/");
  const closed = folders.find((candidate) => sh('find "$1" -maxdepth 0 ! -perm -001', candidate).length > 0);
  if (closed === undefined) return;
  const aside = join("/run/aside", closed);
  mkdirSync(aside, { recursive: true });
  sh('mount --rbind "$1" "$2"; mount -t tmpfs -o mode=755 tmpfs "$1"', closed, aside);
  for (const kept of [dirname(process.execPath), REPOSITORY, folder].filter((other) => other.startsWith(`${closed}/`)))
    sh('mkdir -p "$2"; mount --rbind "$1" "$2"', join("/run/aside", kept), kept);
}

if (user !== "root") {
  sh('chown -R "$1" "$2"', user, folder);
  for (const path of [process.execPath, REPOSITORY, folder]) openTheWayTo(path);
  words.unshift("setpriv", `--reuid=${user}`, "--regid=nogroup", "--clear-groups", "env", "-u", "NODE_V8_COVERAGE");
}
process.exit(await run(words));
