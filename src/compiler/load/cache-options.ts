export interface CacheOptions {
  folder: string;
  /** Identifies this build of Nixfied, so that entries made by another build are not used. */
  build: string;
  readOnly: boolean;
}
