import { imageName } from "./known-images.js";
import type { ClassifiedContainer } from "./roles.js";

export const kindOfServer = ({ known, image = "" }: ClassifiedContainer): string => known?.preset ?? imageName(image);

/** Pairs each of some containers with the same one among others: by name, else by port, else by kind alone. */
export function pairsOf(
  some: ClassifiedContainer[],
  others: ClassifiedContainer[],
): Map<ClassifiedContainer, ClassifiedContainer> {
  const pairs = new Map<ClassifiedContainer, ClassifiedContainer>();
  const sharesAPort = (left: ClassifiedContainer, right: ClassifiedContainer): boolean =>
    left.ports.some(({ published }) => published && right.ports.some((port) => port.published === published));
  const tests = [
    (left: ClassifiedContainer, right: ClassifiedContainer) => left.name === right.name,
    sharesAPort,
    (_: ClassifiedContainer, right: ClassifiedContainer) => right.profiles.length === 0,
  ];
  for (const fits of tests) {
    for (const container of some.filter((one) => !pairs.has(one))) {
      const counterpart = others.find(
        (one) =>
          kindOfServer(one) === kindOfServer(container) && fits(container, one) && ![...pairs.values()].includes(one),
      );
      if (counterpart !== undefined) pairs.set(container, counterpart);
    }
  }
  return pairs;
}
