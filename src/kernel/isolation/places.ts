// Finds where a project's files mention a port, a path or a key, so that a finding can point to the line.

export interface TextFile {
  /** Relative to the project. */
  path: string;
  text: string;
}

const MAX_PLACES = 3;
/** Configuration and example files. They rank lower, because they mention an address without connecting to it. */
const DESCRIPTIVE =
  /(^|\/)(nixfied\.config\.\w+|conf\.nix|[\w.-]*compose[\w.-]*\.ya?ml|\.github\/.*|.*\.(example|sample))$/;
const ADDRESS_WORDS = /localhost|127\.0\.0\.1|0\.0\.0\.0|::1|port|listen|bind|connect/i;

const escaped = (text: string): string => text.replace(/[^\w/]/g, "\\$&");

function patternsFor(wanted: number | string): RegExp[] {
  if (typeof wanted === "number") return [new RegExp(`(?<![\\w.]|[a-f\\d]-)${wanted}(?![\\w]|\\.\\d)`, "g")];
  const key = /^sysv:0x0*(\w+)$/.exec(wanted)?.[1];
  if (key !== undefined) return [new RegExp(`\\b(0x0*${key}|${parseInt(key, 16)})\\b`, "gi")];
  // The code may build the path from parts, so fall back to searching for the file name.
  const name = /[^/@:]*$/.exec(wanted)?.[0] ?? "";
  const texts = [wanted, ...(/^.+\.\w+$/.test(name) ? [name] : [])];
  return texts.map((text) => new RegExp(`(?<![\\w.-])${escaped(text)}(?![\\w-]|\\.\\w)`, "g"));
}

function placesIn({ path, text }: TextFile, pattern: RegExp, program: string): { place: string; rank: number }[] {
  return Array.from(text.matchAll(pattern), ({ index }) => index)
    .slice(0, 20)
    .map((index) => {
      const before = text.slice(0, index).split("\n");
      const line = (before.at(-1) as string).slice(-200) + text.slice(index, index + 200).split("\n")[0];
      const isProgram = program.endsWith(` ${path.split("/").at(-1)}`);
      const isCommand = /\bcommand\b/.test(line);
      const rank =
        Number(isProgram) * 4 + Number(!DESCRIPTIVE.test(path) || isCommand) * 2 + Number(ADDRESS_WORDS.test(line));
      return { place: `${path}:${before.length}`, rank };
    });
}

/** Returns the likeliest lines, each as `file:line`. `program`, such as `node db.js`, makes its script rank first. */
export function findPlaces(files: TextFile[], wanted: number | string, program = ""): string[] {
  for (const pattern of patternsFor(wanted)) {
    const found = files.flatMap((file) => placesIn(file, pattern, program));
    const best = found.reduce((most, { rank }) => Math.max(most, rank), 0);
    // The lowest bit of the rank only orders the places, and never rules one out.
    const likely = found.filter(({ rank }) => rank >> 1 === best >> 1).sort((left, right) => right.rank - left.rank);
    if (likely.length > 0) return [...new Set(likely.map(({ place }) => place))].slice(0, MAX_PLACES);
  }
  return [];
}
