// The files, ports and sockets that cells may share without a finding, because they belong to the operating system or
// are designed for concurrent use.

export const isWithin = (path: string, folder: string): boolean =>
  path === folder || path.startsWith(folder.endsWith("/") ? folder : `${folder}/`);

const HARMLESS_FILES = [
  // Devices and the system's virtual files. `/dev/shm` holds ordinary ones.
  /^\/(dev\/(?!shm\/)|proc\/|sys\/)/,
  // Memory and files that have no name, but for which /proc shows one.
  /^\/(memfd:|SYSV|\[|dmabuf:|anon_hugepage)|\/#\d+$/,
  // The browsers' crash reporter keeps one folder for all profiles.
  /\/(chromium|google-chrome[\w-]*|microsoft-edge[\w-]*)\/Crash Reports(\/|$)/,
  // Python's bytecode and the cache of fonts are safe when several processes write them at once.
  /\/__pycache__\//,
  /^\/var\/cache\/fontconfig\//,
  // Each JVM has a file here, and locks the others' to find those that are stale.
  /^\/tmp\/hsperfdata_[^/]*(\/|$)/,
  /^\/run\/user\/\d+\/dconf\//,
];

export const isHarmlessFile = (path: string): boolean => HARMLESS_FILES.some((pattern) => pattern.test(path));

/** The folders under the home folder where tools keep caches and settings that are safe to share between processes. */
export const CACHE_FOLDERS = `
  .cache Library/Caches .ccache
  .npm .yarn .pnpm-store .local/share/pnpm .local/state/pnpm Library/pnpm .bun/install/cache .node-gyp .config/configstore
  .cargo .rustup go/pkg .config/go/telemetry .m2 .gradle .ivy2 .java/.userPrefs .nuget .dotnet .local/share/NuGet
  .bundle/cache .gem .composer/cache .hex .local/share/uv .foundry/cache
  .pki .local/share/pki`
  .trim()
  .split(/\s+/);

/** Whether a port is for DNS, NTP, syslog, multicast discovery, or one of the first X11 displays. */
export const isSystemPort = (port: number): boolean =>
  [53, 123, 514, 853, 1900, 5353, 5355].includes(port) || (port >= 6000 && port <= 6010);

const SYSTEM_SOCKETS = [
  /^(\/var)?\/run\/(nscd|systemd|dbus|avahi-daemon|cups|udev|samba)\//,
  /^\/var\/lib\/sss\/|\/mDNSResponder$|^(\/private)?\/var\/run\/syslog$/,
  /^\/run\/user\/\d+\/(bus$|wayland-|pipewire-|(pulse|keyring|gnupg|gcr|at-spi|systemd|speech-dispatcher)\/)/,
  /^@?\/tmp\/(\.X11-unix\/|\.ICE-unix\/|dbus-)/,
  /\/S\.(gpg-agent|keyboxd|dirmngr)[\w.]*$/,
  /\/daemon-socket\/socket$/,
];

/** Whether a socket belongs to name lookup, logging, the desktop, a key agent or the Nix daemon. */
export const isSystemSocket = (path: string): boolean => SYSTEM_SOCKETS.some((pattern) => pattern.test(path));

export const isEngineSocket = (path: string): boolean =>
  /\/(docker|podman|podman\/[^/]+-api|containerd|buildkitd)(\.raw)?\.sock$/.test(path);
export const isEnginePort = (port: number): boolean => port === 2375 || port === 2376;
