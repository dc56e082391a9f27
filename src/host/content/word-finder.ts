/** Finds whole words, such as the names of variables, in a text or in a file that comes in chunks. */
export class WordFinder {
  readonly words: string[];
  private readonly pattern: RegExp;
  private readonly overlap: number;

  /** The words may have only letters, digits and underscores. */
  constructor(words: string[]) {
    this.words = words;
    this.pattern = new RegExp(words.length === 0 ? "$^." : `\\b(?:${words.join("|")})\\b`, "g");
    this.overlap = Math.max(0, ...words.map(({ length }) => length)) + 1;
  }

  in(text: string): string[] {
    return text.match(this.pattern) ?? [];
  }

  /**
   * Returns a function that takes each chunk, and adds its words to `found`. At the edge of a chunk, it may take the
   * start or the end of a longer word for a word.
   */
  reader(found: Set<string>): (chunk: Buffer) => void {
    let text = "";
    return (chunk) => {
      text = text.slice(-this.overlap) + chunk.toString("latin1");
      for (const word of this.in(text)) found.add(word);
    };
  }
}
