/** Size limits of a declaration, far above real use. A larger one is refused before it exhausts memory or the stack. */
export const LIMITS = {
  fileBytes: 32_000_000,
  nesting: 32,
  values: 3_000_000,
  unitsPerWorkflow: 100_000,
  /** Linux's limit on one argument of a program, less some room for what the runtime adds to the command. */
  commandBytes: 130_000,
} as const;
