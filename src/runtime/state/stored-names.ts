/**
 * Live entries and the helpers' messages are read by other releases too, so their keys stay as version 1 named them.
 * These are the keys that the code calls something else.
 */
const STORED_NAMES = new Map([
  ["context", "place"],
  ["ownerTag", "mark"],
  ["sharesProcess", "isGuest"],
]);
const CODE_NAMES = new Map([...STORED_NAMES].map(([code, stored]) => [stored, code]));

function renameKeys<Value extends object>(value: Value, names: Map<string, string>): Value {
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [names.get(key) ?? key, item])) as Value;
}

export const toStored = (value: object): object => renameKeys(value, STORED_NAMES);
export const fromStored = <Value extends object>(value: Value): Value => renameKeys(value, CODE_NAMES);
