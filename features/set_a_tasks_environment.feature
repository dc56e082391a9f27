@environment
Feature: Set a task's environment
  A task is hermetic: it sees what the project gives it, and little of the caller's.

  Scenario: The caller's variables, time zone, locale and umask stay outside
    Given a task "task.show" that runs `echo "${SECRET-hidden} $TZ $(locale charmap) $(umask) $CI $https_proxy"`
    When I run the shell script:
      """
      umask 077
      SECRET=s TZ=Asia/Tokyo LANG=POSIX CI=true https_proxy=http://proxy.invalid nixfied show
      """
    Then stdout is "hidden UTC UTF-8 0022 true http://proxy.invalid"

  Scenario: passThroughEnv lets names and globs in
    Given a task "task.show" that runs `echo "$TOKEN $AWS_REGION ${TOKEN_2-hidden}"`
    And the task "task.show" has `"passThroughEnv": ["TOKEN", "AWS_*"]`
    When I run `TOKEN=t AWS_REGION=eu TOKEN_2=u show`
    Then stdout is "t eu hidden"

  Scenario: Variables that locate or colour tools pass; secrets and agents do not
    Given a task "task.show" that runs `printenv SHELL JAVA_HOME RUSTUP_HOME PLAYWRIGHT_BROWSERS_PATH PKG_CONFIG_PATH FORCE_COLOR | xargs; echo "${SSH_AUTH_SOCK-hidden} ${NPM_TOKEN-hidden}"`
    When I run `SHELL=/bin/sh JAVA_HOME=j RUSTUP_HOME=r PLAYWRIGHT_BROWSERS_PATH=p PKG_CONFIG_PATH=k FORCE_COLOR=1 SSH_AUTH_SOCK=s NPM_TOKEN=n show`
    Then stdout has the lines:
      """
      /bin/sh j r p k 1
      hidden hidden
      """

  Scenario Outline: A failure names passThroughEnv, and the variable if the task speaks of it: <command>
    Given a task "task.fail" that runs `<command>`
    When I run `TOOL_HOME=/opt/tool fail`
    Then a <level> line names "passThroughEnv" and "<named>"
    And stderr does not contain "/opt/tool"

    Examples:
      | command                            | level | named     |
      | echo "TOOL_"HOME is not set; false | WARN  | TOOL_HOME |
      | false                              | INFO  | task.fail |

  Scenario Outline: A pre-commit hook's task sees what is about to be committed: <commit>
    Given a task "task.staged" that runs `git diff --cached --name-only > {{tmp}}/staged`
    And a file "note" with "one"
    And the project is a git repository
    And I have run the shell command `printf '#!/bin/sh\nnixfied staged\n' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit`
    When I run the shell command `echo two > note; <commit> -qm Change; cat {{tmp}}/staged`
    Then stdout is "note"

    Examples:
      | commit                    |
      | git commit -a             |
      | git commit note           |
      | git add note; git commit  |

  Scenario: A task in a copy never acts on the original's index
    Given the declaration has `"tasks": { "task.own": { "command": "git init -q; touch stray; git add stray", "hermetic": false } }`
    And a file "note" with "one"
    And the project is a git repository
    And I have run the shell command `printf '#!/bin/sh\nnixfied own --ephemeral\n' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit`
    When I run the shell command `echo two > note; git commit -qam Change; git show --name-only --format=`
    Then stdout is "note"

  Scenario: A socket fits in the task's TMPDIR, however long the caller's is
    Given a task "task.listen" that runs:
      """
      cd -P "$TMPDIR"; echo "$TMPDIR" > {{tmp}}/given; pwd
      node -e 'const path = process.env.TMPDIR + "/a-socket-with-a-name-of-usual-length.sock"
        require("net").createServer().listen(path, () => process.exit(+!fs.existsSync(path)))'
      """
    When I run the shell command `export TMPDIR={{tmp}}/0123456789012345678901234567890123456789; mkdir $TMPDIR; nixfied listen`
    Then the exit code is 0
    And stdout contains "{{tmp}}/0123456789012345678901234567890123456789/"
    And the shell command `test ! -L "$(cat {{tmp}}/given)"; rmdir {{tmp}}/0123*` succeeds

  Scenario: A task that is not hermetic sees everything
    Given the declaration has `"tasks": { "task.show": { "command": "echo $SECRET $TZ", "hermetic": false } }`
    When I run `SECRET=s TZ=Asia/Tokyo show`
    Then stdout is "s Asia/Tokyo"

  Scenario: A task is told its run and its folders
    Given a task "task.show" that runs:
      """
      touch "$STATE_DIR/a" "$CI_ARTIFACTS_DIR/b" "$TMPDIR/c"
      echo "{ \"run\": \"$NIXFIED_RUN_ID\", \"root\": \"$NIXFIED_PROJECT_ROOT\", \"tmp\": \"$TMPDIR\" }"
      """
    And I have run `show`
    And I remember the JSON at "tmp" as "first folder"
    When I run `show`
    And I remember the run's runId as "id"
    Then the JSON has:
      | run  | {{id}}      |
      | root | {{project}} |
    And stdout does not contain "\"{{first folder}}\""

  Scenario: From weakest to strongest: .env, the caller, the slot, the project, the task
    Given a file ".env" with:
      """
      A=dotenv
      B=dotenv
      API_PORT=1
      D=dotenv
      """
    And the declaration:
      """
      {
        "ports": { "api": 3000, "web": 4000 },
        "env": { "WEB_PORT": "project", "D": "project", "E": "project" },
        "tasks": { "task.show": { "command": "echo $A $B $API_PORT $WEB_PORT $D $E", "env": { "E": "task" } } }
      }
      """
    When I run `B=caller API_PORT=2 D=caller show`
    Then stdout is "dotenv caller 3010 project project task"
    And a WARN line names "API_PORT" and ".env"

  Scenario: Values expand the slot's variables, and are otherwise text
    Given the declaration:
      """
      {
        "ports": { "api": 3000 },
        "env": { "URL": "http://localhost:${API_PORT}/${PROJECT_ENV}", "TEXT": "$HOME $(false) $${API_PORT} é" },
        "tasks": { "task.show": { "command": "echo \"$URL $TEXT\"" } }
      }
      """
    When I run `show`
    Then stdout is "http://localhost:3010/dev $HOME $(false) ${API_PORT} é"

  Scenario Outline: .env is read as people write it, and never executed: <form>
    Given a file ".env" saved as "<form>" with:
      """
      export A=1
      # A comment.
      B="two words" # Another.
      C='$(mark ran)'
      D="first
      second"
      """
    And a task "task.show" that runs `printf '[%s]' "$A" "$B" "$C" "$D"; echo`
    When I run `show`
    Then stdout is:
      """
      [1][two words][$(mark ran)][first
      second]
      """
    And the mark "ran" is not set

    Examples:
      | form                         |
      | UTF-8 with a byte-order mark |
      | UTF-16LE                     |
      | CRLF                         |
