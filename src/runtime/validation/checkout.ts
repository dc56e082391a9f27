import { lacksOf } from "../workspace/lacking.js";
import { warning, type Check } from "./problem.js";

/** These are only warnings, because the project may work without those files, or get them from a task. */
export const checkCheckout: Check = async ({ workspace: { context, assets }, plan }) => {
  const lacks = plan === undefined ? lacksOf(context.checkout, assets.model) : [];
  return { problems: lacks.map(({ text }) => warning(text)), fine: "" };
};
