import { declaredProject } from "../api/project/declared-project.js";
import { main } from "../cli/main.js";

void main({
  source: declaredProject,
  publishReference: async (assets) => (await import("../cli/introspect/publish.js")).publishReference(assets),
});
