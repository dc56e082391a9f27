import { compiledProject } from "../api/project/compiled-project.js";
import { main } from "../cli/main.js";

void main({ source: compiledProject });
