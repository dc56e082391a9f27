import { main } from "../cli/main.js";
import { declaredProject } from "../cli/project/declared-project.js";

void main(declaredProject);
