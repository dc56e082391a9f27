// Parses the lines of strace's output.

export interface Call {
  pid: number;
  name: string;
  args: string;
  /** NaN if the call never returned. */
  result: number;
  /** The target of the descriptor that the call returned: a real path, or a name such as `socket:[12]`. */
  opened: string | undefined;
  error: string | undefined;
}

const CALL = /^(\d+) +(\w+)\((.*)\) += (-?\d+|\?)(?:<([^>]*)>)?(?: (E\w+))?/;
const TEXT_OR_DESCRIPTOR = /"((?:[^"\\]|\\.)*)"|(?:AT_FDCWD|\d+)<([^>]*)>/g;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", f: "\f", v: "\v" };

function unescape(text: string): string {
  if (!text.includes("\\")) return text;
  const bytes = text.replace(/\\(?:([0-7]{1,3})|(.))/g, (_whole, octal: string | undefined, letter: string) =>
    octal === undefined ? (ESCAPES[letter] ?? letter) : String.fromCharCode(parseInt(octal, 8)),
  );
  return Buffer.from(bytes, "latin1").toString("utf8");
}

export function parseCall(line: string): Call | undefined {
  const [, pid, name, args, result, opened, error] = CALL.exec(line) ?? [];
  if (name === undefined) return undefined;
  return {
    pid: Number(pid),
    name,
    args: args as string,
    result: Number(result),
    opened: opened && unescape(opened),
    error,
  };
}

/** Extracts the quoted arguments. One that follows a descriptor, as in `openat`, comes with that descriptor's path. */
export function textsIn(args: string): { text: string; folder: string | undefined }[] {
  let folder: string | undefined;
  return [...args.matchAll(TEXT_OR_DESCRIPTOR)].flatMap(([, text, descriptor]) => {
    const found = text === undefined ? [] : [{ text: unescape(text), folder }];
    folder = descriptor && unescape(descriptor);
    return found;
  });
}

/** Gives the target of the first argument if that is a descriptor, or else an empty string. */
export function firstDescriptorTarget(args: string): string {
  return unescape(/^\d+<([^>]*)>/.exec(args)?.[1] ?? "");
}

export function internetAddressIn(args: string): { host: string; port: number } | undefined {
  const [, port, host] = /sa_family=AF_INET6?, sin6?_port=htons\((\d+)\).*?"([^"]+)"/.exec(args) ?? [];
  return host === undefined ? undefined : { host, port: Number(port) };
}

/** Extracts the path of a Unix socket. A name in the abstract namespace starts with `@`. */
export function socketPathIn(args: string): string | undefined {
  const [, abstract, path] = /sun_path=(@?)"((?:[^"\\]|\\.)*)"/.exec(args) ?? [];
  return path === undefined ? undefined : abstract + unescape(path).replace(/\0+$/, "");
}
