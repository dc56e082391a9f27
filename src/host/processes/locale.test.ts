import { expect, test } from "vitest";
import { chooseLocale } from "./locale.js";

test.each([
  [["C", "en_US.utf8", "C.utf8"], "C.UTF-8"],
  [["C", "af_ZA.UTF-8", "en_US.ISO8859-1", "en_US.UTF-8"], "en_US.UTF-8"],
  [["C", "de_DE.utf8", "en_US"], "de_DE.utf8"],
  [["C", "POSIX", ""], "C"],
])("of %j, hermetic commands get %s", (listed, chosen) => expect(chooseLocale(listed)).toBe(chosen));
