// Usage: engine-in-a-vm.mjs <socket> <process name>. Makes the engine in DOCKER_HOST look like one in a virtual machine:
// it answers on another socket, and a process with the given name forwards each published port to this machine.
import { mkdirSync } from "node:fs";
import { connect, createServer } from "node:net";
import { dirname } from "node:path";

const [socketPath, name] = process.argv.slice(2);
const ENGINE = new URL(process.env.DOCKER_HOST || "unix:///var/run/docker.sock").pathname;
/** This stands for the virtual machine. It is as long as 127.0.0.1, so a request keeps its length. */
const INSIDE = "127.0.0.2";
const forwards = [];

function join(near, far, change = (chunk) => chunk) {
  near.on("data", (chunk) => far.write(change(chunk))).on("end", () => far.end());
  far.pipe(near);
  near.on("error", () => far.destroy());
  far.on("error", () => near.destroy());
}

function publishInside(chunk) {
  const request = chunk.toString("latin1");
  if (/^DELETE \S*\/containers\//.test(request)) for (const forward of forwards.splice(0)) forward.close();
  const changed = request.replace(/"HostIp":"127.0.0.1","HostPort":"(\d+)"/g, (binding, port) => {
    forwards.push(createServer((near) => join(near, connect(port, INSIDE))).listen(port, "127.0.0.1"));
    console.log(`forwarding ${port}`);
    return binding.replace("127.0.0.1", INSIDE);
  });
  return Buffer.from(changed, "latin1");
}

process.title = name;
mkdirSync(dirname(socketPath), { recursive: true });
process.chdir(dirname(socketPath));
createServer({ allowHalfOpen: true }, (near) => join(near, connect(ENGINE), publishInside)).listen(
  `.${socketPath.slice(dirname(socketPath).length)}`,
  () => console.log("listening"),
);
