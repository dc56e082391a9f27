/**
 * Replaces `assert.ok`, for which cucumber adds a diff of true and false and drops a message that starts with
 * "expected".
 */
export function ensure(condition: unknown, message: string): asserts condition {
  if (!condition) throw new Error(message);
}
