import { system } from "../../../host/system/current.js";

/** What PostgreSQL prints when the machine has no System V segment left for it. It blames "space", as if on a disk. */
const NO_SEGMENT = /could not create shared memory segment: (No space left|Cannot allocate)[^]*?\bshmget\(/;

/** Has one line with the cause and the fix if a server's output shows that it got no segment, and otherwise none. */
export function sharedMemoryAdvice(output: string): string[] {
  if (!NO_SEGMENT.test(output)) return [];
  return [
    `This machine has run out of System V shared memory segments, and each PostgreSQL needs one. ${system.sharedMemoryLimit} Stop servers that you do not need (\`nixfied ps --all\` lists them), or run fewer slots at once. A killed server leaves its segment behind: \`ipcs -m\` lists them, and \`ipcrm -m <id>\` removes one.`,
  ];
}
