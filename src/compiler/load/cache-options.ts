export interface CacheOptions {
  folder: string;
  /** Identifies this build of Nixfied, so that entries made by another build are not used. */
  build: string;
  readOnly: boolean;
  /** Whether an entry exists, and no other user can have written it. */
  mayLoad(path: string): boolean;
  /** Set when the cached assets could not be read, so that they are compiled again. */
  isDamaged?: boolean;
}
