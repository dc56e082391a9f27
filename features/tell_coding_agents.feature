@framework
Feature: Tell coding agents how to run the project
  An agent reads AGENTS.md, and starts the servers that .mcp.json names. The install adds its part to both, and keeps
  everything else in them.

  Background:
    Given a service "web"
    And a task "task.test" that runs `echo tested "$@"`
    And a task "task.ci" that runs `get $WEB_PORT`
    And the task "task.ci" requires "web"

  Scenario: Each command in the block works, and together they leave nothing behind
    Given I have run `framework::install --agents`
    And the shell command `test "$(wc -l <AGENTS.md)" -lt 25` succeeds
    When I run the shell script:
      """
      grep -o '`nixfied [^`]*`' AGENTS.md | tr -d '`' >commands
      while read -r line <&3; do
        line=${line/<file>/a.test.js}; line=${line/<command>/true}; line=${line/<run>/${run-}}
        echo "$ $line"
        case $line in *--detach) run=$($line) ;; *) $line ;; esac
      done 3<commands
      """
    Then the exit code is 0
    And stdout contains "$ nixfied up", "http://", "$ nixfied logs web", "tested a.test.js" and "hello from web"
    And nothing is left running
    And the JSON file ".mcp.json" has:
      | mcpServers.nixfied | { "command": "nixfied", "args": ["mcp"] } |

  Scenario: A new project gets it with its declaration, and its tests are heavy
    Given I work in the folder "../new"
    And a file "../new/package.json" with:
      """
      { "name": "new", "scripts": { "test": "node --test", "lint": "true" }, "devDependencies": { "nixfied": "*" } }
      """
    When I have run `framework::install --agents --dry-run`
    Then the shell command `test ! -e AGENTS.md` succeeds
    When I have run `framework::install --agents`
    And I run the shell command `cat nixfied.config.json`
    Then the JSON has:
      | tasks["task.test"].heavy | true     |
      | tasks["task.lint"].heavy | (absent) |
    When I run the shell command `cat AGENTS.md .mcp.json`
    Then stdout contains "`npx nixfied test -- <file>`" and "exec nixfied mcp"
    And stdout does not contain "nixfied up"

  Scenario: The server starts in a new worktree, which has no packages yet
    Given a file "package.json" with "{}"
    And a file ".gitignore" with "node_modules"
    And I have run the shell command `mkdir -p node_modules/.bin; printf '#!/bin/sh\necho "own $*"' >node_modules/.bin/nixfied; chmod +x node_modules/.bin/*`
    And I have run `framework::install --agents`
    And the project is a git repository
    When I run the shell command `git worktree add -q ../new; cd ../new; sh -c "$(node -p 'require("./.mcp.json").mcpServers.nixfied.args[1]')"`
    Then stdout is "own mcp"

  Scenario: Only a command that is named as a test is called one
    Given the declaration:
      """
      { "project": { "id": "spec" }, "tasks": { "task.deploy": { "command": "true", "heavy": true } } }
      """
    When I have run `framework::install --agents`
    Then the file "AGENTS.md" does not contain "deploy"

  Scenario: The user's own text, comments, line endings, link and permissions stay
    Given I have run the shell script:
      """
      printf '\xef\xbb\xbf# Mine\r\n\r\nno last newline' >CLAUDE.md; ln -s CLAUDE.md AGENTS.md; cp CLAUDE.md before.md
      printf '{\r\n\t// servers\r\n\t"mcpServers": {\r\n\t\t"db": { "command": "x" }, // mine\r\n\t},\r\n}\r\n' >.mcp.json
      chmod 600 .mcp.json; cp .mcp.json before.json
      """
    When I have run `framework::install --agents`
    Then the shell command `test -L AGENTS.md && head -c "$(wc -c <before.md)" CLAUDE.md | cmp - before.md` succeeds
    And the file "CLAUDE.md" contains "nixfied up"
    And the file ".mcp.json" contains "\"nixfied\"", "// servers", "// mine" and "\"db\""
    And the shell command `! grep -v $'\r$' CLAUDE.md .mcp.json && ls -l .mcp.json | grep -q '^-rw-------'` succeeds
    When I note the project's files
    And I have run `framework::install --agents`
    Then the project's files are unchanged

  Scenario: An upgrade renews the block, unless it was edited
    Given I have run `framework::install --agents`
    And I have run the shell command `echo "Mine, below." >>AGENTS.md`
    And a task "task.up" that runs `true`
    When I have run `framework::upgrade`
    Then the file "AGENTS.md" contains "nixfied framework::up" and "Mine, below."
    Given I have run the shell command `sed 's/Run the tests/Run them twice/' AGENTS.md >edited; mv edited AGENTS.md`
    And a task "task.down" that runs `true`
    When I have run `framework::upgrade`
    Then a WARN line names "AGENTS.md" and "by hand"
    And the file "AGENTS.md" contains "Run them twice"

  Scenario: An upgrade adds no block that nobody asked for
    Given a file "AGENTS.md" with "Mine."
    When I have run `framework::upgrade`
    Then the file "AGENTS.md" does not contain "nixfied"

  Scenario Outline: A file that cannot be changed safely stays as it is: <named>
    Given I have run the shell command `printf '<content>' ><file>; cp <file> before`
    When I have run `framework::install --agents`
    Then a WARN line names "<file>" and "<named>"
    And the shell command `cmp <file> before` succeeds

    Examples:
      | file      | content                             | named       |
      | AGENTS.md | <!-- nixfied:begin x -->\\nmine     | nixfied:end |
      | AGENTS.md | caf\\xe9                            | UTF-8       |
      | .mcp.json | {\\n"a": }                          | line 2      |
      | .mcp.json | {"mcpServers":{},"mcpServers":{}}   | twice       |
      | .mcp.json | { "mcpServers": [] }                | an object   |
      | .mcp.json | { "mcpServers": { "nixfied": {} } } | your own    |
