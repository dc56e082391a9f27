/** Returns the name of the object, such as an index or a stream, that a preset creates to store a marker. */
export const markerName = (marker: string): string => `nixfied-marker-${marker}`;

/** Extracts the markers from a server's listing of objects that `markerName` named. */
export const markersIn = (listing: string): string[] => [
  ...new Set([...listing.matchAll(/nixfied-marker-([0-9a-f]+)/g)].map(([, marker = ""]) => marker)),
];
