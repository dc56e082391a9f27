@ephemeral
Feature: Run in a fresh copy
  An ephemeral run works in a copy of the project, with fresh service data, in a slot that it has to itself.

  Background:
    Given a task "task.list" that runs `find . ! -type d ! -name nixfied.config.json | sed 's|^./||' | sort`
    And the task "task.list" has `"ephemeral": true`

  Scenario: The copy holds what git does not ignore, as it is on disk now
    Given a file ".gitignore" with "*.secret"
    And a file "deleted.txt" with "old"
    And a file "src/it's \"café\".txt" with "old"
    And the project is a git repository
    And a file "untracked.txt" with "new"
    And a file "key.secret" with "ignored"
    And I have run the shell command `rm deleted.txt`
    When I run `list`
    Then stdout is:
      """
      .gitignore
      src/it's "café".txt
      untracked.txt
      """

  Scenario: A run cannot harm the original, and success removes its root
    Given a file ".gitignore" with "node_modules"
    And a file "notes.txt" with "committed"
    And a file "node_modules/lib/index.js" with "library"
    And the project is a git repository
    And a file "notes.txt" with "edited"
    And the declaration has `"ephemeral": { "includeIgnored": ["node_modules"] }`
    And a workflow "workflow.check" with the units:
      | unit  | command                                                                                               |
      | spoil | cat notes.txt node_modules/lib/*; echo x \| tee -a notes.txt node_modules/lib/* new; pwd > {{tmp}}/at |
    And the workflow "workflow.check" has `"execution": { "ephemeral": true }`
    And I note the project's files
    When I run `check`
    Then stdout contains "edited" and "library"
    And the project's files are unchanged
    And the shell command `test ! -e "$(dirname "$(cat {{tmp}}/at)")"` succeeds

  Scenario Outline: A task cannot reach the main checkout through <kind> links
    Given I have run the shell command `printf '%s\n' .env uploads inner > .gitignore`
    And the declaration has `"ephemeral": { "includeIgnored": [".env", "uploads"] }`
    And a task "task.wipe" that runs `cat .env uploads/photo; echo KEY=example > .env; rm uploads/*`
    And the project is a git repository
    And a file ".env" with "KEY=mine"
    And a file "uploads/photo" with "a photo"
    And I have run the shell command `git worktree add -q inner; ln -s <main>/.env <main>/uploads inner`
    When I run `wipe --ephemeral --project inner`
    Then the exit code is 0
    And stdout contains "KEY=mine" and "a photo"
    And the file ".env" contains "KEY=mine"
    And the file "uploads/photo" contains "a photo"

    Examples:
      | kind     | main        |
      | absolute | {{project}} |
      | relative | ..          |

  Scenario: Links are copied as links, and modes are kept
    Given a file "{{tmp}}/outside/data" with "outside"
    And a file "was-a-folder/data" with "inside"
    And I have run the shell script:
      """
      echo true > tool; chmod 750 tool; ln -s nowhere broken; ln -s {{tmp}}/outside out
      """
    And the project is a git repository
    And I have run the shell command `rm -r was-a-folder; ln -s {{tmp}}/outside was-a-folder`
    And a task "task.look" that runs `readlink broken out was-a-folder; ls -l tool | cut -c 1-10`
    When I run `look --ephemeral`
    Then stdout is:
      """
      nowhere
      {{tmp}}/outside
      {{tmp}}/outside
      -rwxr-x---
      """
    And a WARN line names "out (to {{tmp}}/outside)" and "outside the copy"
    And the file "{{tmp}}/outside/data" is:
      """
      outside
      """

  Scenario: A submodule's files are copied
    Given a file "{{tmp}}/library/code.txt" with "code"
    And the project is a git repository
    And I have run the shell script:
      """
      (cd {{tmp}}/library; git init -q; git add -A; git commit -qm Start)
      git -c protocol.file.allow=always submodule -q add {{tmp}}/library vendor
      """
    When I run `list`
    Then stdout is:
      """
      .gitmodules
      vendor/code.txt
      """

  Scenario Outline: It works in <place>
    Given a file "code.txt" with "code"
    And I have run the shell command `<set-up>`
    When I run `list --project <folder>`
    Then stdout is "code.txt"

    Examples:
      | place                         | set-up                                                                                | folder         |
      | a repository with no commit   | git init -q                                                                           | .              |
      | a subfolder of its repository | mkdir app; mv *.* app; touch other.txt; git init -q; git add -A; git commit -qm Start | app            |
      | a linked worktree             | git init -q; git add -A; git commit -qm Start; git worktree add -q {{tmp}}/linked     | {{tmp}}/linked |
      | a folder that is not in git   | mkdir node_modules; touch node_modules/a.js debug.log                                 | .              |

  Scenario: static-excludes copies all but the patterns, whatever git ignores
    Given I have run the shell command `mkdir -p cache src/cache; touch cache/a src/cache/b c.tmp keep.tmp; echo '*' > .gitignore; git init -q`
    And the declaration has `"ephemeral": { "copyMode": "static-excludes", "excludePatterns": [".git*", "/cache", "*.tmp", "!keep.tmp"] }`
    When I run `list`
    Then stdout is:
      """
      keep.tmp
      src/cache/b
      """

  Scenario: .env is read from the original, though git ignores it
    Given a file ".gitignore" with ".env"
    And a file ".env" with "GREETING=hello"
    And the project is a git repository
    And a task "task.show" that runs `test ! -e .env; test "$NIXFIED_PROJECT_ROOT" = "$PWD"; echo $GREETING`
    When I run `show --ephemeral`
    Then stdout is "hello"

  Scenario: Service data is fresh, and the slot's own is left alone
    Given a service "api" that runs `echo x >> "$SERVICE_DATA_DIR/starts"; grep -c x "$SERVICE_DATA_DIR/starts" >> {{tmp}}/seen; exec serve api`
    And the tasks:
      | task     | services |
      | task.e2e | api      |
    And I have run `e2e`
    And I have run `e2e --ephemeral`
    And I have run `e2e`
    Then the file "{{tmp}}/seen" is:
      """
      1
      1
      2
      """

  Scenario: It takes the named slot if that is idle, and else the highest free one
    Given a service "api"
    When I run `NIX_ENV=2 list --json`
    Then the JSON has:
      | slot | 2 |
    Given I have run `NIX_ENV=2 svc api start`
    When I run `NIX_ENV=2 list --json`
    Then the JSON has:
      | slot | 9 |

  Scenario: A slot that an ephemeral run holds is busy
    Given the declaration has `"slots": { "max": 0 }`
    And a service "api"
    And a task "task.hold" that runs `mark holding; sleep 600`
    When I start `hold --ephemeral` in the background
    And I wait for the mark "holding"
    And I run `list`
    Then the exit code is 3
    And an ERROR line names "slot"
    When I run `svc api start`
    Then the exit code is 3
    And the service "api" was never started

  Scenario: A root with read-only folders is still cleaned
    Given a task "task.cache" that runs `mkdir -p mod/pkg; touch mod/pkg/a; chmod -R a-w mod; chmod 0 mod/pkg; pwd`
    When I run `cache --ephemeral`
    And I remember stdout as "copy"
    Then the exit code is 0
    And the folder "{{copy}}" does not exist

  Scenario Outline: A copy that breaks <budget> is refused with both figures, before anything is copied
    Given I have run the shell command `head -c 700000 /dev/zero > big.bin`
    And the declaration has `"ephemeral": { "<budget>": <limit> }`
    When I run `list`
    Then the exit code is 3
    And an ERROR line names "<budget>" and "<limit>"
    And stderr matches `<figure>`
    And stdout is empty
    And the shell command `! find {{state}} -name big.bin | grep .` succeeds

    Examples:
      | budget                | limit            | figure            |
      | maxCopyBytes          | 500000           | \b70\d{4}\b       |
      | minFreeBytesAfterCopy | 9000000000000000 | \b[1-9]\d{5,14}\b |

  @needs-mount-namespace
  Scenario: The refusal says how much room the copy would leave
    Given I have run the shell command `head -c 3000000 /dev/zero > big.bin; mkdir {{tmp}}/disk`
    And the declaration has `"ephemeral": { "minFreeBytesAfterCopy": 9000000 }`
    When I run the shell command `unshare --map-root-user --mount sh -c 'mount -t tmpfs -o size=10000k tmpfs {{tmp}}/disk; NIXFIED_STATE_DIR={{tmp}}/disk/state nixfied list'`
    Then stderr matches `would leave [67]\d{6} bytes free`

  Scenario: Ignored files do not count against the budget
    Given I have run the shell command `head -c 700000 /dev/zero > big.bin; echo big.bin > .gitignore; git init -q`
    And the declaration has `"ephemeral": { "maxCopyBytes": 500000, "minFreeBytesAfterCopy": 1 }`
    When I run `list`
    Then stdout is ".gitignore"

  Scenario: Each entry of includeIgnored is copied, also from deep inside an ignored folder, and nothing beside it
    Given I have run the shell script:
      """
      mkdir -p build/deep/assets/icons build/other cache
      touch build/deep/assets/icons/a build/deep/b build/other/c cache/d local.key other.key
      printf '%s\n' build cache '*.key' > .gitignore; git init -q
      """
    And the declaration has `"ephemeral": { "includeIgnored": ["build/deep/assets", "local.key"] }`
    When I run `list`
    Then stdout is:
      """
      .gitignore
      build/deep/assets/icons/a
      local.key
      """

  Scenario: Links, folders on PATH and shims that lead into the original lead into the copy
    Given a file "notes" with "original"
    And a file "tools/where" with "echo $0"
    And a file "node_modules/.bin/shim" with "echo {{project}}/notes"
    And I have run the shell command `chmod +x tools/where node_modules/.bin/shim; ln -s {{project}}/notes absolute; ln -s ../project/notes around`
    And the declaration has `"ephemeral": { "includeIgnored": ["node_modules"] }`
    And a task "task.look" that runs `echo one >> absolute; echo two >> around; echo $(cat notes; where; shim) | sed "s|$PWD|copy|g"`
    When I run `PATH={{project}}/tools:$PATH look --ephemeral`
    Then stdout is "original one two copy/tools/where copy/notes"
    And the file "notes" does not contain "one" and "two"

  Scenario: A copy of the repository has the project in its place, and patterns with a slash start at the project
    Given I have run the shell script:
      """
      mkdir -p web/build/assets build/assets; mv nixfied.config.json web
      touch shared web/build/assets/ours build/assets/theirs
      echo build > .gitignore; git init -q
      """
    And a file "web/nixfied.config.json" with:
      """
      { "project": { "id": "web" }, "ephemeral": { "scope": "repository", "includeIgnored": ["build/assets"] } }
      """
    And I work in the folder "web"
    When I run `exec --ephemeral -- sh -c 'basename "$PWD"; cd ..; find . -type f ! -name "*.json" | LC_ALL=C sort'`
    Then stdout is:
      """
      web
      ./.gitignore
      ./shared
      ./web/build/assets/ours
      """

  Scenario: The copy's git has every branch and a remote on another machine, and no hook or stash
    Given a file "notes" with "one"
    And the declaration has `"ephemeral": { "git": true }`
    And a task "task.look" that runs `git commit -q --allow-empty -m More; echo $(git branch --format '%(refname:short)'; git stash list; git config remote.far.url)`
    And the project is a git repository
    And I have run the shell script:
      """
      git branch other; git config user.name spec; git config user.email spec@example.invalid
      git remote add far https://example.invalid/shop.git
      echo two > notes; git stash -q
      mkdir -p .git/hooks; echo 'mark hooked' > .git/hooks/pre-commit; chmod +x .git/hooks/pre-commit
      """
    When I run `look --ephemeral`
    Then stdout is "main other https://example.invalid/shop.git"
    And the mark "hooked" is not set
