export interface CacheOptions {
  folder: string;
  /** Names this build of the product, whose passes made the entries. */
  build: string;
  readOnly: boolean;
}
