import { readableName, readableOutput } from "./markup.js";

interface Window {
  name: string;
  lines: string[];
  cutBy: "lines" | "bytes" | null;
}

/** Writes the ends of logs as plain text, and says where something is left out. */
export function windowsAsText(windows: Window[], search = ""): string {
  const textOf = ({ name, lines, cutBy }: Window): string[] => [
    ...(windows.length > 1 ? [`== ${readableName(name)} ==`] : []),
    ...(cutBy === "lines" ? ["(earlier lines are left out)"] : []),
    ...(cutBy === "bytes" ? ["(only the last 32 MB of this log were read)"] : []),
    lines.length > 0
      ? readableOutput(lines.join("\n"))
      : search
        ? "(no line has that text)"
        : "(it has printed nothing)",
  ];
  return windows.flatMap(textOf).join("\n") || "(no unit has a log yet)";
}
