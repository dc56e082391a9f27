// Reads what Apple's `ps` prints in the C locale.
import type { ProcessInfo } from "../system.js";

export interface PsRow {
  info: ProcessInfo;
  uid: number;
  residentBytes: number;
  /** `ps` joins the arguments with spaces, so one that has a space in it comes out as two. */
  argv: string[];
  /**
   * Undefined for Apple's own programs, such as bash and curl, whose variables the kernel keeps to itself. It is also
   * undefined for a process that has set its title, or has no variables.
   */
  environment: string | undefined;
}

/** `ucomm` is the name of the program's file in 16 columns. With `-E`, the variables follow the command. */
export const PS_COLUMNS = "pid=,ppid=,pgid=,uid=,rss=,state=,lstart=,ucomm=,command=";

const ROW = /^ *(\d+) +(\d+) +(\d+) +(-?\d+) +(\d+) +([^Z ]\S*) +(\w{3} \w{3} [ \d]\d [\d:]{8} \d{4}) +(.{16}) ?(.*)$/;
/** An argument may look like a variable too, so a process counts as showing its variables only if one of these is there. */
const USUAL_VARIABLE = /(?:^| )(?:PATH|HOME|PWD|NIXFIED_\w+)=/;
/** A character outside ASCII, as `strvis` writes its bytes: a first byte, and one to three that continue it. */
const ESCAPED_CHARACTER = /M-[B-t](?:M-[!-?]|M\^[@-_]|\\240){1,3}/g;

const asText = (bytes: string): string => Buffer.from(bytes, "latin1").toString();

function unescaped(text: string): string {
  const byteOf = (part: string): number =>
    part === "\\240" ? 0o240 : part.charCodeAt(2) + (part[1] === "^" ? 0x40 : 0x80);
  return asText(text).replace(ESCAPED_CHARACTER, (character) =>
    Buffer.from((character.match(/M..|\\240/g) ?? []).map(byteOf)).toString(),
  );
}

function argvIn(command: string, name: string): string[] {
  const [words = ""] = command.split(/ [A-Za-z_]\w*=/, 1);
  // The program's path may have spaces, so the arguments are taken to begin after its name.
  const nameAt = words.startsWith("/") ? words.indexOf(`/${name}`) : -1;
  const end = `${words} `.indexOf(" ", nameAt < 0 ? 0 : nameAt + name.length);
  return [nameAt < 0 ? words.slice(0, end) : name, ...words.slice(end).split(" ")].filter(Boolean);
}

/** Lists the live processes by pid, which puts a parent before the children that started in the same second. */
export function parsePs(output: string): PsRow[] {
  const rows = output.split("\n").flatMap((line): PsRow[] => {
    const [, pid, parent, group, uid, kilobytes, , started, file = "", escaped = ""] = ROW.exec(line) ?? [];
    if (started === undefined) return [];
    const name = asText(file).trimEnd();
    const start = String(Date.parse(`${started} UTC`) / 1000);
    const command = unescaped(escaped);
    return [
      {
        info: { pid: Number(pid), parent: Number(parent), group: Number(group), start, name },
        uid: Number(uid),
        residentBytes: 1024 * Number(kilobytes),
        argv: argvIn(command, name),
        environment: USUAL_VARIABLE.test(command) ? command : undefined,
      },
    ];
  });
  return rows.sort((left, right) => left.info.pid - right.info.pid);
}
