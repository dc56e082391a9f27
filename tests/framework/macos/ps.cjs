// Apple's `ps`, as far as Nixfied may use it, from Linux's /proc. It follows adv_cmds/ps in its columns and escapes, and
// XNU in whose variables it shows. It refuses any other flag or column.
const { readdirSync, readFileSync, readlinkSync, statSync } = require("node:fs");
const { basename } = require("node:path");
const { parseArgs } = require("node:util");

const TICKS_A_SECOND = 100;
const KERNEL_THREAD = 0x200000;
const NAME_COLUMNS = 16;

function orEmpty(read) {
  try {
    return read();
  } catch {
    return ""; // The process has just ended, or is another user's.
  }
}

const procFile = (path) => orEmpty(() => readFileSync(`/proc/${path}`, "latin1"));

/** Does what `strvis` does in the C locale. */
function visible(bytes) {
  return bytes.replace(/[^ -~]/g, (character) => {
    const code = character.charCodeAt(0);
    if ([9, 10, 0o240].includes(code)) return `\\${code.toString(8).padStart(3, "0")}`;
    const low = code & 0o177;
    const isControl = low < 32 || low === 127;
    return (code > 127 ? "M" : "") + (isControl ? "^" : "-") + String.fromCharCode(isControl ? low ^ 64 : low);
  });
}

function startText(seconds) {
  const [weekday, day, month, year, time] = new Date(seconds * 1000).toUTCString().split(/,? /);
  return `${weekday} ${month} ${String(Number(day)).padStart(2)} ${time} ${year}`;
}

/** The kernel hides the variables of Apple's own programs, and a title leaves zeros at which `ps` stops reading. */
function showsVariables(pid, commandLine) {
  const program = orEmpty(() => readlinkSync(`/proc/${pid}/exe`));
  const isApples = /^(\/usr)?\/s?bin\/|\/bash$/.test(program) && program !== process.execPath;
  return !isApples && !commandLine.endsWith("\0\0");
}

/** @param {number[]} adopters the processes that may take orphans in here, as only launchd does on a Mac */
module.exports = function ps(adopters) {
  const flag = { type: "boolean" };
  const list = { type: "string", multiple: true };
  const { values } = parseArgs({ options: { A: flag, a: flag, x: flag, w: flag, E: flag, o: list, p: list } });
  const bootedAt = Number(/^btime (\d+)/m.exec(procFile("stat"))[1]);

  function columnsOf(pid) {
    const [, name, rest] = /^\d+ \((.*)\) (.*)/s.exec(procFile(`${pid}/stat`)) ?? [];
    const stat = rest?.split(" ");
    if (stat === undefined || Number(stat[6]) & KERNEL_THREAD) return undefined;
    const commandLine = procFile(`${pid}/cmdline`);
    const variables = values.E && showsVariables(pid, commandLine) ? procFile(`${pid}/environ`) : "";
    const words = (commandLine + variables).split("\0\0")[0].replaceAll("\0", " ").trimEnd();
    // On a Mac the name is that of the program's file, whatever title the process has set.
    const file = basename(orEmpty(() => readlinkSync(`/proc/${pid}/exe`, "latin1"))) || name;
    const isZombie = stat[0] === "Z" && Number(stat[17]) <= 1;
    return {
      pid: pid.padStart(5),
      ppid: (adopters.includes(Number(stat[1])) ? "1" : stat[1]).padStart(5),
      pgid: stat[2].padStart(5),
      uid: String(orEmpty(() => statSync(`/proc/${pid}`).uid) || 0).padStart(5),
      rss: String(Number(stat[21]) * 4).padStart(6),
      state: (isZombie ? "Z" : stat[0].replace(/[^RT]/, "S")).padEnd(4),
      lstart: startText(bootedAt + Math.floor(Number(stat[19]) / TICKS_A_SECOND)).padEnd(28),
      ucomm: file.slice(0, NAME_COLUMNS).padEnd(NAME_COLUMNS),
      comm: visible(commandLine.split("\0")[0]),
      command: isZombie ? "<defunct>" : visible(words) || `(${name})`,
    };
  }

  const wanted = values.o.join(",").split(",");
  const pids = values.p?.join(",").split(",") ?? readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  const lines = pids
    .flatMap((pid) => columnsOf(pid) ?? [])
    .map((columns) =>
      wanted.map((keyword) => {
        const text = keyword.endsWith("=") ? columns[keyword.slice(0, -1)] : undefined;
        if (text === undefined) throw new Error(`ps: ${keyword}: keyword not found`);
        return text;
      }),
    );
  process.stdout.write(lines.map((line) => `${line.join(" ")}\n`).join(""), "latin1");
  process.exitCode = lines.length === 0 ? 1 : 0;
};
