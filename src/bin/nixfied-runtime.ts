import { main } from "../cli/main.js";
import { compiledProject } from "../cli/project/compiled-project.js";

void main(compiledProject);
