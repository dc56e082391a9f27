/** Names the thing that holds a marker, such as an index or a stream. */
export const markerName = (marker: string): string => `nixfied-marker-${marker}`;

/** Finds the markers in a server's listing of such things. */
export const markersIn = (listing: string): string[] => [
  ...new Set([...listing.matchAll(/nixfied-marker-([0-9a-f]+)/g)].map(([, marker = ""]) => marker)),
];
