/** What the user has decided, in place of the install's guesses. The keys are the flags. */
export interface Choices {
  /** A compose file to read in place of the usual ones, or false for none. */
  compose?: string | false;
  /** The jobs that `ci` runs, separated by commas. */
  job?: string;
  "dev-command"?: string;
  "test-command"?: string;
}

export interface DraftRequest extends Choices {
  /** The names of Nixfied's own commands. A script with such a name can only be run through `run-task`. */
  builtInCommands: string[];
  caller: NodeJS.Dict<string>;
}
