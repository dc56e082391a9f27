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

  @needs-mount-namespace
  Scenario: On a system without C.UTF-8, a task gets a locale that the system has
    Given a task "task.show" that runs `echo "$LANG $LC_ALL"`
    And a file "{{tmp}}/bin/locale" with:
      """
      #!/bin/sh
      printf '%s\n' C POSIX de_DE.utf8 en_US.utf8
      """
    And a file "{{tmp}}/older-system.sh" with:
      """
      for folder in /usr/lib/locale /usr/share/locale; do [ ! -d $folder ] || mount -t tmpfs tmpfs $folder; done
      chmod +x {{tmp}}/bin/locale
      PATH={{tmp}}/bin:$PATH nixfied show
      """
    When I run the shell command `unshare --map-root-user --mount sh -e {{tmp}}/older-system.sh`
    Then stdout is "en_US.utf8 en_US.utf8"

  Scenario: passThroughEnv lets names and globs in
    Given a task "task.show" that runs `echo "$TOKEN $AWS_REGION $KEY_1 ${TOKEN_2-hidden} ${MY_TOKEN-hidden} ${KEY_10-hidden}"`
    And the task "task.show" has `"passThroughEnv": ["TOKEN", "AWS_*", "KEY_?"]`
    When I run `TOKEN=t AWS_REGION=eu KEY_1=k TOKEN_2=u MY_TOKEN=m KEY_10=x show`
    Then stdout is "t eu k hidden hidden hidden"

  Scenario: The locale is C.UTF-8, unless the declaration names one
    Given the declaration:
      """
      { "tasks": {
        "task.a": { "command": "echo $LANG ${LC_ALL-unset}" },
        "task.b": { "command": "echo $LANG ${LC_ALL-unset}", "env": { "LANG": "POSIX" } },
        "task.c": { "command": "echo $LANG ${LC_ALL-unset}", "env": { "LC_TIME": "POSIX" } },
        "task.d": { "command": "echo ${LANG-unset} ${LC_ALL-unset} ${TZ-unset}", "hermetic": false },
        "task.all": { "command": "true", "needs": ["task.a", "task.b", "task.c", "task.d"] }
      } }
      """
    When I run the shell command `unset LANG TZ "${!LC_@}"; nixfied all`
    Then stderr has the lines:
      """
      [task.a] C.UTF-8 C.UTF-8
      [task.b] POSIX unset
      [task.c] C.UTF-8 unset
      [task.d] unset unset unset
      """

  Scenario: The project's programs come first on PATH, which holds no folder twice and no empty entry
    Given a file "tools/bin/sort" with "echo ours"
    And I have run the shell command `chmod +x tools/bin/sort`
    And the task "task.show" has `"command": "sort; echo ${PATH##*:/first}", "runtimeInputs": ["tools"]`
    And the task "task.show" has `"env": { "PATH": "${PATH}:/first::/second:/first" }`
    When I run `show`
    Then stdout is:
      """
      ours
      :/second
      """

  Scenario: Variables that locate or colour tools pass; secrets and agents do not
    Given a task "task.show" that runs `printenv SHELL JAVA_HOME RUSTUP_HOME PLAYWRIGHT_BROWSERS_PATH PKG_CONFIG_PATH FORCE_COLOR | xargs; echo "${SSH_AUTH_SOCK-hidden} ${NPM_TOKEN-hidden}"`
    When I run `SHELL=/bin/sh JAVA_HOME=j RUSTUP_HOME=r PLAYWRIGHT_BROWSERS_PATH=p PKG_CONFIG_PATH=k FORCE_COLOR=1 SSH_AUTH_SOCK=s NPM_TOKEN=n show`
    Then stdout has the lines:
      """
      /bin/sh j r p k 1
      hidden hidden
      """

  Scenario: What NixOS needs to run other programs passes
    Given a task "task.show" that runs `printenv NIX_LD NIX_LD_LIBRARY_PATH LOCALE_ARCHIVE | xargs`
    When I run `NIX_LD=loader NIX_LD_LIBRARY_PATH=libraries LOCALE_ARCHIVE=locales show`
    Then stdout is "loader libraries locales"

  Scenario: The project's packages are on the PATH of every task and service, behind a task's own
    Given I have run the shell script:
      """
      mkdir -p all/bin own/bin
      for tool in all/bin/both all/bin/only own/bin/both; do printf '#!/bin/sh\necho %s\n' $tool > $tool; chmod +x $tool; done
      """
    And the declaration has `"packages": ["all"]`
    And a service "api" that runs `only; exec serve api`
    And a task "task.show" that runs `both; only`
    And the task "task.show" has `"runtimeInputs": ["own"]`
    And the task "task.show" requires "api"
    When I run `show`
    Then stdout is:
      """
      own/bin/both
      all/bin/only
      """

  Scenario: A package that does not exist is named before any task runs
    Given the declaration has `"packages": ["{{tmp}}/absent", "built-later"]`
    And a task "task.show" that runs `true`
    When I run `show`
    Then the exit code is 3
    And an ERROR line names "packages", "{{tmp}}/absent"
    And no task ran
    When I run `validate-env`
    Then an ERROR line names "packages", "{{tmp}}/absent"
    And the output contains "built-later"

  Scenario Outline: A failure names passThroughEnv, and the variable if the task speaks of it: <command>
    Given a task "task.fail" that runs `<command>`
    When I run `TOOL_HOME=/opt/tool fail`
    Then a <level> line names "passThroughEnv" and "<named>"
    And stderr does not contain "/opt/tool"

    Examples:
      | command                            | level | named     |
      | echo "TOOL_"HOME is not set; false | WARN  | TOOL_HOME |
      | echo $NOBODY_HAS_THIS              | INFO  | task.fail |

  Scenario: A failure that has nothing to do with variables gets no hint about them
    Given a task "task.fail" that runs `echo "expected 2 to be 3"; false`
    When I run `TOOL_HOME=/opt/tool fail`
    Then stderr does not contain "passThroughEnv"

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
      WEB_PORT=4010
      PROJECT_ENV=test
      """
    And the declaration:
      """
      {
        "ports": { "api": 3000, "web": 4000 },
        "env": { "WEB_PORT": "project", "D": "project", "E": "project" },
        "tasks": { "task.show": { "command": "echo $A $B $API_PORT $WEB_PORT $D $E", "env": { "E": "task" } } }
      }
      """
    When I run `PROJECT_ENV=dev B=caller API_PORT=2 D=caller show`
    Then stdout is "dotenv caller 3010 project project task"
    And a WARN line names "API_PORT" and ".env"
    And stderr does not contain "WEB_PORT" and "PROJECT_ENV"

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

  Scenario: A value may refer to its neighbour, or to the weaker value of its own name
    Given the declaration:
      """
      {
        "env": { "FLAGS": "-a" },
        "tasks": { "task.show": {
          "command": "echo $ALL",
          "env": { "ALL": "${FLAGS} ${LEVEL}${LEVEL} ${NOWHERE}", "FLAGS": "${FLAGS} -b", "LEVEL": "v" }
        } }
      }
      """
    When I run `show`
    Then stdout is "-a -b vv ${NOWHERE}"

  Scenario: The export of a service that a task does not require replaces a stale value, and can be referred to
    Given the preset service "redis"
    And a file ".env" with "REDIS_URL=stale"
    And the task "task.show" has `"command": "echo ${REDIS_URL##*:} ${REDIS_HOST-unset} $AT", "env": { "AT": "${REDIS_HOST}" }`
    When I run `show`
    Then stdout matches `^{{port redis}}\S* unset 127.0.0.1$`
    And a WARN line names "REDIS_URL" and ".env"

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

  Scenario: The units of one run each get their own variables, programs and folder
    Given a file "tools/bin/tool" with "echo found"
    And I have run the shell command `chmod +x tools/bin/tool`
    And a file "{{tmp}}/show.sh" with "echo ${TOKEN-none} ${OWN-none} $(tool 2> /dev/null || echo none) ${PWD##*/} $(umask)"
    And a workflow "workflow.check" with the units:
      | unit | command           | passThroughEnv | env            | runtimeInputs | workdir | hermetic |
      | a    | . {{tmp}}/show.sh |                |                |               |         |          |
      | b    | . {{tmp}}/show.sh | ["TOKEN"]      |                |               |         |          |
      | c    | . {{tmp}}/show.sh |                | { "OWN": "c" } |               |         |          |
      | d    | . {{tmp}}/show.sh |                |                | ["tools"]     |         |          |
      | e    | . {{tmp}}/show.sh |                |                |               | tools   |          |
      | f    | . {{tmp}}/show.sh |                |                |               |         | false    |
      | g    | . {{tmp}}/show.sh |                |                |               |         |          |
    When I run the shell command `umask 077; TOKEN=t nixfied check`
    Then stdout is:
      """
      [a] none none none project 0022
      [b] t none none project 0022
      [c] none c none project 0022
      [d] none none found project 0022
      [e] none none none tools 0022
      [f] t none none project 0077
      [g] none none none project 0022
      """

  Scenario: Of runtimeInputs and packages, each is on PATH and the earlier one wins
    Given I have run the shell script:
      """
      for tool in a/one b/one b/two c/three d/three d/four; do
        folder=${tool%/*}; mkdir -p $folder/bin
        echo "echo $tool" > $folder/bin/${tool#*/}; chmod +x $folder/bin/*
      done
      """
    And the declaration has `"packages": ["c", "d"]`
    And the task "task.show" has `"command": "echo $(one; two; three; four)", "runtimeInputs": ["a", "b"]`
    When I run `show`
    Then stdout is "a/one b/two c/three d/four"

  Scenario: A runtime input that does not exist is named before the task runs
    Given the tasks:
      | task      | runtimeInputs                 |
      | task.show | ["{{tmp}}", "{{tmp}}/absent"] |
    When I run `show`
    Then the exit code is 3
    And an ERROR line names "task.show" and "{{tmp}}/absent"
    And no task ran
