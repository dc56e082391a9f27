@declaration
Feature: Load a declaration as the project's own tools would

  Scenario Outline: <file> below another declaration is found
    Given a task "task.who" that runs `echo parent`
    And a file "inner/<file>" with:
      """
      <export> { project: { id: "inner" }, tasks: { "task.who": { command: "echo inner" } } };
      """
    And I work in the folder "inner"
    When I run `who`
    Then stdout is "inner"

    Examples:
      | file               | export           |
      | nixfied.config.js  | export default   |
      | nixfied.config.js  | module.exports = |
      | nixfied.config.cjs | module.exports = |
      | nixfied.config.mts | export default   |
      | nixfied.config.cts | export default   |

  Scenario: A compiled copy beside the declaration is passed over
    Given a task "task.who" that runs `echo source`
    And a file "nixfied.config.js" with "throw new Error('stale')"
    When I run `who`
    Then stdout is "source"

  Scenario: TypeScript may import a workspace package of .ts files, and a tsconfig alias
    Given a file "app/tsconfig.base.json" with:
      """
      { "compilerOptions": { "baseUrl": ".", "paths": { "@/*": ["src/*"] } } } // Comments are allowed here.
      """
    And a file "app/tsconfig.json" with:
      """
      { "extends": "./tsconfig.base.json" }
      """
    And a file "app/src/words.ts" with "export const first: string = 'from an alias';"
    And a file "packages/shared/package.json" with:
      """
      { "name": "@shop/shared", "exports": { "import": "./index.ts" } }
      """
    And a file "packages/shared/index.ts" with "export const second: string = 'from a package';"
    And I have run the shell command `mkdir -p node_modules/@shop && ln -s ../../packages/shared node_modules/@shop/`
    And a file "app/nixfied.config.ts" with:
      """
      import { first } from "@/words";
      import { second } from "@shop/shared";
      export default { project: { id: "app" }, tasks: { "task.say": { command: `echo ${first}, ${second}` } } };
      """
    When I run `say --project app`
    Then stdout is "from an alias, from a package"

  Scenario: Another format is refused with the formats that work
    Given a file "nixfied.yaml" with "project: { id: shop }"
    When I run `ci --project nixfied.yaml`
    Then the exit code is 2
    And an ERROR line names "nixfied.yaml", ".ts", ".json"
