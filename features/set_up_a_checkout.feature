@slots
Feature: Make a new worktree ready
  A new worktree lacks what git ignores. setup copies such files from the main checkout, runs tasks such as an install,
  and can start a service from the main checkout's data. Every run does that first, when it is due.

  Background:
    Given a file ".gitignore" with:
      """
      .env*
      node_modules
      /certs
      /local.json
      """
    And a file ".env" with "GREETING=hello"
    And a file "deps.lock" with "one"
    And a task "task.greet" that runs `echo ${GREETING:-nothing}`
    And a task "task.install" that runs `mkdir -p node_modules; cp deps.lock node_modules/tool; echo installing; echo ran >> {{tmp}}/installs`
    And the declaration has `"tasks": { "task.install": { "inputs": ["deps.lock"] } }`

  Rule: It copies ignored files, and overwrites nothing

    Background:
      Given the declaration has `"setup": { "copy": [".env", "certs/**", "*.json", "*.txt"] }, "isolation": { "run": ["greet"] }`
      And a file "certs/dev key.pem" with "secret"
      And a file "local.json" with "{}"
      And a file "tracked.txt" with "committed"
      And the project is a git repository
      And I have run the shell command `chmod 600 .env; git worktree add -q {{tmp}}/feature`

    Scenario: Only ignored files come, with their modes, and a second call does nothing
      Given I have run the shell command `echo draft > untracked.txt; rm {{tmp}}/feature/tracked.txt`
      And I work in the folder "{{tmp}}/feature"
      When I run `setup --json`
      Then the JSON has:
        | ok     | true                                        |
        | from   | {{project}}                                 |
        | copied | [".env", "certs/dev key.pem", "local.json"] |
      And the shell command `ls -l .env | grep -q '^-rw-------' && test "$(git status --porcelain --ignored | wc -l)" -eq 4` succeeds
      When I run `setup`
      Then the exit code is 0
      And there is a SKIP line

    Scenario: The run that copies .env reads it, and its stdout is its own
      When I run `greet --project {{tmp}}/feature`
      Then stdout is "hello"
      And an INFO line names ".env" and "{{project}}"

    Scenario: A file, a link that leads nowhere, and a linked folder all stay as they are
      Given I work in the folder "{{tmp}}/feature"
      And I have run the shell command `echo GREETING=mine > .env; mkdir ../outside; ln -s ../outside certs; ln -s ../outside/new local.json`
      When I run `greet`
      Then stdout is "mine"
      And a WARN line names "certs" and "link"
      And the shell command `test -z "$(ls ../outside)"` succeeds

    Scenario: A link is copied so that it never leads into the main checkout
      Given I have run the shell script:
        """
        echo shared > {{tmp}}/vault; ln -s {{tmp}}/vault certs/outer
        ln -s "$PWD/certs/dev key.pem" certs/inner
        echo unnamed > .env.other; ln -s ../.env.other certs/unnamed
        """
      And I work in the folder "{{tmp}}/feature"
      When I run the shell command `nixfied setup >&2; cd certs; readlink outer inner; test ! -L unnamed; cat unnamed`
      Then stdout is:
        """
        {{tmp}}/vault
        dev key.pem
        unnamed
        """

    Scenario: What git clean has removed comes back, but a file that was removed from a copied folder does not
      Given a file "certs/second.pem" with "two"
      And I work in the folder "{{tmp}}/feature"
      And I have run the shell command `nixfied setup; rm .env certs/second.pem`
      When I run `greet`
      Then stdout is "hello"
      And the file "{{tmp}}/feature/certs/second.pem" does not exist
      When I run `setup --force`
      Then the file "{{tmp}}/feature/certs/second.pem" exists

    Scenario: A file that the main checkout gets later is copied then
      Given I have run the shell command `mv .env {{tmp}}/later; nixfied greet --project {{tmp}}/feature; mv {{tmp}}/later .env`
      When I run `greet --project {{tmp}}/feature`
      Then stdout is "hello"

    Scenario: A file that this branch tracks is left to git, and one that it does not ignore is named
      Given I work in the folder "{{tmp}}/feature"
      And I have run the shell command `echo /certs > .gitignore; touch local.json; git add local.json; rm local.json`
      When I run `setup`
      Then a WARN line names ".env" and "does not ignore"
      And the file "{{tmp}}/feature/local.json" does not exist

    Scenario: A killed copy leaves no half file and nothing to commit, and is taken up again
      Given I have run the shell command `for n in $(seq 300); do head -c 100000 /dev/zero > certs/$n; done`
      And I work in the folder "{{tmp}}/feature"
      When I run the shell script:
        """
        nixfied setup & until test -e certs/1; do :; done
        kill -9 $! || true; wait || true
        test -z "$(git status --porcelain)"
        test -z "$(find certs -name '[0-9]*' ! -size 100000c)"
        echo mine > certs/1
        nixfied greet
        ls certs | grep -c .; cat certs/1; ls -A | grep -c nixfied-copying || true
        """
      Then stdout is:
        """
        hello
        301
        mine
        0
        """

    Scenario Outline: A dry run says what it would copy, and copies nothing: <command>
      When I run `<command> --dry-run --project {{tmp}}/feature`
      Then an INFO line names "would copy .env"
      And the file "{{tmp}}/feature/.env" does not exist

      Examples:
        | command |
        | setup   |
        | greet   |

    Scenario Outline: Every kind of run comes after it: <command>
      Given I work in the folder "{{tmp}}/feature"
      When I run `<command>`
      Then the exit code is 0
      And the file "{{tmp}}/feature/.env" exists

      Examples:
        | command                                          |
        | exec -- true                                     |
        | greet --fresh-data                               |
        | greet --ephemeral                                |
        | open-slot                                        |
        | test-isolation --slots 1 --envs dev              |

    Scenario: A new worktree at a removed one's path is set up again
      Given I have run the shell command `nixfied setup --project {{tmp}}/feature; git worktree remove {{tmp}}/feature; git worktree add -q {{tmp}}/feature`
      When I run `greet --project {{tmp}}/feature`
      Then stdout is "hello"

  Rule: .worktreeinclude names files as .gitignore does

    Scenario: It needs no option, and reaches neither packages nor other worktrees
      Given a file ".worktreeinclude" with:
        """
        # Variables
        .env*
        !.env.production
        certs/
        deps.lock
        """
      And I have run the shell command `mkdir -p api node_modules/a certs/deep; touch api/.env api/code .env.production node_modules/a/.env certs/deep/é`
      And the project is a git repository
      And I have run the shell command `git worktree add -q trees/old; touch trees/old/.env; git worktree add -q trees/new`
      When I run `setup --json --project trees/new`
      Then the JSON has:
        | copied | [".env", "api/.env", "certs/deep/é"] |

    Scenario: For a project in a subfolder, it counts from the repository's top, and setup.copy from the project
      Given the declaration has `"setup": { "copy": [".env"] }`
      And I have run the shell script:
        """
        mkdir -p {{tmp}}/repo; cp -R . {{tmp}}/repo/app; cd {{tmp}}/repo
        echo /top.key | tee .gitignore .worktreeinclude > top.key
        git init -q -b main; git add -A; git commit -q -m Start; git worktree add -q ../feature
        """
      When I run `setup --json --project {{tmp}}/feature/app`
      Then the JSON has:
        | from   | {{tmp}}/repo/app       |
        | copied | [".env", "../top.key"] |

    Scenario: In a bare repository, the worktree on the default branch stands for the main checkout
      Given a file ".worktreeinclude" with ".env"
      And the project is a git repository
      And I have run the shell command `git clone -q --bare . {{tmp}}/bare/.git; cd {{tmp}}/bare; git worktree add -q feature`
      When I run `greet --project {{tmp}}/bare/feature`
      Then stdout is "nothing"
      And an INFO line names "no main checkout"
      When I run the shell command `cd {{tmp}}/bare; git worktree add -q main main; cp {{project}}/.env main; nixfied greet --project feature`
      Then stdout is "hello"

  Rule: Its tasks run once, and again when that is needed

    Background:
      Given the declaration has `"setup": { "tasks": ["task.install"] }`

    Scenario: They run before the first run, also without git, and keep out of its input, stdout and JSON
      When I run `exec -- cat - node_modules/tool` with the input:
        """
        typed
        """
      Then stdout is:
        """
        typed
        one
        """
      And stderr contains "installing"
      When I run the shell command `echo two > deps.lock; nixfied greet --json`
      Then the JSON has:
        | target | task.greet |

    Scenario Outline: After `<change>`, it has run <count> in all
      Given I have run the shell command `mkdir node_modules; nixfied greet; <change>; nixfied greet; nixfied setup`
      Then the shell command `test "$(wc -l < {{tmp}}/installs)" -eq <count>` succeeds

      Examples:
        | change                                                   | count |
        | touch deps.lock other                                    | 1     |
        | PROJECT_ENV=test NIX_ENV=2 nixfied greet                 | 1     |
        | echo two > deps.lock                                     | 2     |
        | rm -r node_modules                                       | 2     |
        | nixfied setup --force                                    | 2     |
        | sed -i.old s/installing/fetching/ nixfied.config.json    | 2     |

    Scenario: A deleted output makes it run again
      Given the declaration has `"tasks": { "task.install": { "command": "mkdir -p gen; touch gen/a.ts", "outputs": ["gen/*.ts"] } }`
      And I have run the shell command `nixfied setup; rm gen/a.ts`
      When I run `setup --json`
      Then the JSON has:
        | tasks[0].reason | gen/a.ts is gone |

    Scenario: Another checkout's result in the cache does not stand in, and a task that needs it does not repeat it
      Given the declaration has `"tasks": { "task.greet": { "needs": ["task.install"] } }`
      And the project is a git repository
      And I have run the shell command `nixfied greet; git worktree add -q {{tmp}}/feature; nixfied greet --project {{tmp}}/feature`
      Then the file "{{tmp}}/feature/node_modules/tool" exists
      And the shell command `test "$(wc -l < {{tmp}}/installs)" -eq 2` succeeds

    Scenario: Asking for the task itself runs it once, and that counts
      When I run `install`
      Then stdout is "installing"
      When I run `setup`
      Then there is a SKIP line
      And the shell command `test "$(wc -l < {{tmp}}/installs)" -eq 1` succeeds

    Scenario: Two commands at once do it once, and both wait for it
      Given the declaration has `"tasks": { "task.install": { "command": "echo ran >> {{tmp}}/installs; mark began; await go; touch ready" } }`
      And I start `exec -- ls ready` in the background as "first"
      And I wait for the mark "began"
      And I start `exec -- ls ready` in the background as "second"
      When the background command "second" prints "waiting for"
      And I have run the shell command `mark go`
      And the background command "first" ends
      And the background command "second" ends
      Then stdout is "ready"
      And the shell command `test "$(wc -l < {{tmp}}/installs)" -eq 1` succeeds

    Scenario: An input that changes while it runs is not missed
      Given the declaration has `"tasks": { "task.install": { "command": "cp deps.lock installed; echo two > deps.lock" } }`
      When I run `exec -- cat installed`
      Then stdout is "two"
      When I run `setup`
      Then there is a SKIP line

    Scenario: A failed task stops the run, and the next command goes on from it
      Given a task "task.generate" that runs `test -e fixed`
      And the declaration has `"tasks": { "task.generate": { "needs": ["task.install"] } }`
      And the declaration has `"setup": { "tasks": ["task.generate", "task.install"] }`
      When I run `greet --json`
      Then the exit code is 1
      And the JSON has:
        | code | setup-failed |
      And an ERROR line names "task.generate"
      And an ERROR line names "NIXFIED_SETUP=0"
      When I run `NIXFIED_SETUP=0 exec -- touch fixed`
      And I run `setup --json`
      Then the JSON has:
        | tasks[*].id | ["task.generate"] |
      And the shell command `test "$(wc -l < {{tmp}}/installs)" -eq 1` succeeds

    Scenario Outline: After <signal>, it is still due
      Given the declaration has `"tasks": { "task.install": { "command": "test -e began || { touch began; mark install; sleep 600; }" } }`
      And I start `greet` in the background
      And I wait for the mark "install"
      When I send <signal> to the background command
      And the background command ends
      Then stdout does not contain "hello"
      When I run `setup --json`
      Then the JSON has:
        | tasks[*].id | ["task.install"] |
      And the process "install" is gone

      Examples:
        | signal  |
        | SIGINT  |
        | SIGKILL |

    Scenario: A task may call nixfied, and a project's own setup keeps its command
      Given the declaration has `"tasks": { "task.install": { "command": "nixfied greet; nixfied framework::setup" } }`
      And a task "task.setup" that runs `echo own`
      When I run `setup`
      Then stdout is "own"
      And stderr contains "hello"
      When I run `framework::setup`
      Then there is a SKIP line

    Scenario Outline: A service starts after it: <command>
      Given a service "api" that runs `test -e node_modules/tool; exec serve api`
      When I start `<command>` in the background
      Then I wait for the mark "api"
      And the shell command `nixfied svc api ready; nixfied down` succeeds

      Examples:
        | command       |
        | svc api start |
        | up            |
        | dev           |

    Scenario: A task that requires a service waits for a run on the slot's own data, and runs once for each environment
      Given a service "db"
      And a task "task.seed" that runs `echo $PROJECT_ENV >> seeded`
      And the declaration has `"tasks": { "task.seed": { "requirements": { "services": ["db"] } } }`
      And the declaration has `"setup": { "tasks": ["task.install", "task.seed"] }`
      When I have run the shell command `nixfied greet --fresh-data; nixfied greet --exclude-services db`
      Then the file "node_modules/tool" exists
      And the file "seeded" does not exist
      When I have run the shell command `nixfied greet; nixfied greet; PROJECT_ENV=test nixfied greet`
      Then the file "seeded" is:
        """
        dev
        test
        """

    Scenario: A task that the graph excludes is left out
      Given a service "db"
      And the declaration has `"tasks": { "task.install": { "requirements": { "services": ["db"] } } }`
      And the declaration has `"graph": { "excludedServices": ["db"] }`
      When I run `setup`
      Then the exit code is 0
      And the file "node_modules" does not exist

    Scenario Outline: A mistake in it exits 2: <named>
      Given the declaration has `<declared>`
      When I run `setup`
      Then the exit code is 2
      And an ERROR line names "<place>" and "<named>"

      Examples:
        | declared                                            | place       | named        |
        | "setup": { "tasks": ["task.instal"] }               | setup.tasks | task.install |
        | "tasks": { "task.install": { "ephemeral": true } }  | setup.tasks | ephemeral    |
        | "setup": { "copy": ["/etc/hosts"] }                 | setup.copy  | relative     |

    @needs-bubblewrap
    Scenario: With a read-only state folder, a run with fresh data still gets it, once
      Given `sandbox` runs a command in "bubblewrap with a read-only state folder"
      And the variable TMPDIR is "{{tmp}}"
      When I have run the shell command `mkdir -p {{state}}; sandbox nixfied greet --fresh-data; sandbox nixfied greet --fresh-data`
      Then the shell command `test "$(wc -l < {{tmp}}/installs)" -eq 1` succeeds

  Rule: Without it, what a worktree lacks is named

    Background:
      Given a file "api/main.py" with "pass"
      And a file "api/.env.local" with "DEBUG=1"
      And the project is a git repository
      And I have run the shell command `nixfied install; git worktree add -q {{tmp}}/feature`

    Scenario: validate-env names the files, and the option that brings them
      When I run `validate-env --project {{tmp}}/feature`
      Then a WARN line names "no .env", "{{project}}" and "setup.copy"
      And a WARN line names "no api/.env.local"
      And a WARN line names "no node_modules" and "setup.tasks"
      When I run `validate-env`
      Then there is no WARN line

    Scenario: A failure names them, and does not blame passThroughEnv
      When I run the shell script:
        """
        cd {{tmp}}/feature
        echo '{ "project": { "id": "other" }, "tasks": { "task.test": { "command": "vitest-of-ours || echo $GREETING" } } }' > nixfied.config.json
        OTHER=1 nixfied test
        """
      Then a WARN line names "no .env"
      And a WARN line names "no node_modules"
      And stderr does not contain "passThroughEnv"

  Rule: With cloneData, a service that has no data starts from the main checkout's

    Background:
      Given the preset service "postgres"
      And the declaration has `"setup": { "cloneData": true }, "slots": { "default": "auto" }`
      And a task "task.sql" that runs `svc postgres shell -- -XAtc "$1"`
      And the declaration has `"tasks": { "task.sql": { "requirements": { "services": ["postgres"] } } }`
      And the project is a git repository
      And I have run the shell command `git worktree add -q {{tmp}}/feature`

    @needs-postgres
    Scenario: The copy is apart, is made once, and a reset still empties it
      Given I have run `svc postgres start`
      And I have run `sql -- "create table notes as select 'main' as note"`
      When I run the shell script:
        """
        cd {{tmp}}/feature
        nixfied sql -- "update notes set note = note || ' and more'" >&2
        nixfied sql -- "select note from notes"
        nixfied sql --project {{project}} -- "select note from notes"
        nixfied svc postgres reset >&2
        nixfied sql -- "select to_regclass('notes') is null"
        """
      Then stdout is:
        """
        main and more
        main
        t
        """

    Scenario: A service of the project's own gets its SERVICE_DATA_DIR
      Given a service "store" that runs `echo "$PWD" >> "$SERVICE_DATA_DIR/log"; cp "$SERVICE_DATA_DIR/log" seen; exec serve store`
      And I have run the shell command `nixfied svc store start; nixfied svc store stop; cp nixfied.config.json {{tmp}}/feature`
      When I have run the shell command `cd {{tmp}}/feature; nixfied svc store start; nixfied svc store stop`
      Then the file "{{tmp}}/feature/seen" is:
        """
        {{project}}
        {{tmp}}/feature
        """

    @needs-postgres
    Scenario: Data of its own stays
      Given I have run `NIXFIED_SETUP=0 sql --project {{tmp}}/feature -- "create table notes as select 'mine' as note"`
      And I have run `sql -- "create table notes as select 'main' as note"`
      When I run `sql --project {{tmp}}/feature -- "select note from notes"`
      Then stdout is "mine"
