/** The first dotted number in a text, such as 16.4 in `postgres (PostgreSQL) 16.4`. */
export const versionIn = (text: string): string | undefined => /\d+(\.\d+)+/.exec(text)?.[0];

/** Whether a version starts with the wanted components: 15.4 matches `15` and `15.4`, but not `1`. */
export function beginsWith(version: string | undefined, wanted: string): boolean {
  const parts = version?.split(".").map(Number) ?? [];
  return wanted.split(".").every((part, index) => Number(part) === parts[index]);
}
