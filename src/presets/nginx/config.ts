/** The query string of the probe, which our configuration answers directly. Any other nginx serves its front page. */
export const PROBE_QUERY = "nixfied-probe";

/** MIME types are listed here, because each distribution keeps `mime.types` in a different place. */
const TYPES: Record<string, string> = {
  "text/html": "html htm",
  "text/css": "css",
  "text/csv": "csv",
  "text/javascript": "js mjs",
  "text/plain": "txt md",
  "text/xml": "xml",
  "application/json": "json map",
  "application/manifest+json": "webmanifest",
  "application/pdf": "pdf",
  "application/wasm": "wasm",
  "image/avif": "avif",
  "image/gif": "gif",
  "image/jpeg": "jpg jpeg",
  "image/png": "png",
  "image/svg+xml": "svg",
  "image/webp": "webp",
  "image/x-icon": "ico",
  "font/otf": "otf",
  "font/ttf": "ttf",
  "font/woff": "woff",
  "font/woff2": "woff2",
  "audio/mpeg": "mp3",
  "video/mp4": "mp4",
  "video/webm": "webm",
};

const quote = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;
/** Quotes text for a place where nginx expands variables. nginx has no escape for `$`, so a variable stands in. */
const literal = (text: string): string => quote(text).replaceAll("$", () => "${nixfied_dollar}");

export interface NginxLayout {
  listen: string[];
  /** The folder of static files, as the server sees it. */
  root: string | null;
  slotPorts: Record<string, number>;
  /** Whether nginx starts as root. Its workers must then stay root, to read root's private folders. */
  isRoot: boolean;
}

function staticLocation({ fallback }: NginxSettings, { root }: NginxLayout): string {
  if (root === null) return "location / { return 404; }";
  return `location / { try_files $uri $uri/ ${fallback === null ? "=404" : literal(fallback)}; }`;
}

/** Generates nginx.conf. Every path that nginx writes to is relative to its prefix folder. */
export function nginxConfiguration(settings: NginxSettings, layout: NginxLayout): string {
  const proxies = Object.entries(settings.proxy);
  const upstream = (key: string): string => {
    const port = layout.slotPorts[key] as number;
    return `upstream port-${port} { server 127.0.0.1:${port} max_fails=0; server [::1]:${port} max_fails=0 backup; }`;
  };
  return [
    ...(layout.isRoot ? ["user root;"] : []),
    "daemon off;",
    "pid nginx.pid;",
    "error_log stderr warn;",
    "events {}",
    "http {",
    `types { ${Object.entries(TYPES).reduce((text, [type, endings]) => `${text}${type} ${endings}; `, "")}}`,
    "default_type application/octet-stream;",
    ...["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use}.tmp;`),
    'geo $nixfied_dollar { default "$"; }',
    `map $args $nixfied_logged { ${PROBE_QUERY} 0; default 1; }`,
    'map $http_upgrade $nixfied_connection { "" close; default upgrade; }',
    "access_log /dev/stdout combined if=$nixfied_logged;",
    // A redirect must keep the port that the client used, which a container does not know.
    "absolute_redirect off;",
    "client_max_body_size 0;",
    // The cookies of all that runs on localhost add up, and nginx's own limits are 8 KB for a request and 4 KB for an answer.
    "large_client_header_buffers 4 256k;",
    "proxy_buffer_size 256k;",
    // These are unused without buffering, but nginx does not start unless they can hold that much.
    "proxy_buffers 4 256k;",
    "proxy_http_version 1.1;",
    "proxy_buffering off;",
    "proxy_set_header Host $http_host;",
    "proxy_set_header Upgrade $http_upgrade;",
    "proxy_set_header Connection $nixfied_connection;",
    "proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;",
    "proxy_set_header X-Forwarded-Proto $scheme;",
    ...[...new Set(Object.values(settings.proxy))].map(upstream),
    "server {",
    ...layout.listen.map((address) => `listen ${address};`),
    `if ($args = ${PROBE_QUERY}) { return 204; }`,
    ...(layout.root === null ? [] : [`root ${literal(layout.root)};`]),
    ...proxies.map(([path, key]) => `location ^~ ${quote(path)} { proxy_pass http://port-${layout.slotPorts[key]}; }`),
    ...(Object.hasOwn(settings.proxy, "/") ? [] : [staticLocation(settings, layout)]),
    settings.directives,
    "}",
    "}",
    "",
  ].join("\n");
}

export interface NginxSettings {
  root: string | null;
  fallback: string | null;
  proxy: Record<string, string>;
  directives: string;
}
