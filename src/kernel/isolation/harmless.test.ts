import { expect, test } from "vitest";
import { isEnginePort, isEngineSocket, isHarmlessFile, isSystemPort, isSystemSocket } from "./harmless.js";

test.each([
  "/home/me/.config/google-chrome/Crash Reports",
  "/home/me/.config/google-chrome-beta/Crash Reports/settings.dat",
  "/home/me/.config/microsoft-edge/Crash Reports",
  "/home/me/.config/microsoft-edge-dev/Crash Reports/settings.dat",
  "/tmp/hsperfdata_me",
  "/run/user/1000/dconf/user",
])("cells may share the file %s", (path) => {
  expect(isHarmlessFile(path)).toBe(true);
});

test.each([
  "/run/nscd/socket",
  "/var/run/syslog",
  "/private/var/run/syslog",
  "/run/user/1000/bus",
  "/tmp/.X11-unix/X0",
  "/home/me/.gnupg/S.gpg-agent",
  "/home/me/.gnupg/S.gpg-agent.ssh",
])("cells may share the socket %s", (path) => {
  expect(isSystemSocket(path)).toBe(true);
});

test.each([
  "/srv/SYSV1",
  "/tmp/#12.txt",
  "/srv/var/cache/fontconfig/a",
  "/srv/tmp/hsperfdata_me/1",
  "/srv/run/user/1000/dconf/user",
  "/srv/run/nscd/socket",
  "/srv/var/lib/sss/a",
  "/srv/var/run/syslog",
  "/var/run/syslog-of-mine",
  "/srv/mDNSResponder.sock",
  "/srv/run/user/1000/bus",
  "/run/user/1000/bus-of-mine",
  "/srv/tmp/dbus-1",
  "/srv/S.gpg-agent/queue",
  "/srv/daemon-socket/sockets",
  "/srv/docker.sock.proxy",
])("%s only looks like the system's", (path) => {
  expect([isHarmlessFile(path), isSystemSocket(path), isEngineSocket(path)]).toEqual([false, false, false]);
});

test("the ports of X11's first displays and of container engines", () => {
  expect([5999, 6000, 6010, 6011].filter(isSystemPort)).toEqual([6000, 6010]);
  expect([2374, 2375, 2376, 2377].filter(isEnginePort)).toEqual([2375, 2376]);
});
