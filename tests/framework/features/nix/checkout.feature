@nix @needs-nix
Feature: A flake's task runs in the flake's own checkout
  Nix does not tell an app where its flake came from. A task runs in a folder only if that is the flake's checkout. A run
  in a copy says so first, and where there is doubt nothing runs.

  Background:
    Given a flake with the module:
      """
      { nixfied = { project.id = "spec"; tasks."task.clean".command = "pwd; cat note; rm note"; }; }
      """
    And a file "note" with "ours"

  Scenario: From a subfolder, even one with another flake, a task runs in the checkout
    Given a file "deep/er/flake.nix" with "{ outputs = _: { }; }"
    And I work in the folder "deep/er"
    When I run the shell command `nix run {{project}}#clean`
    Then stdout contains "{{project}}"
    And the file "note" does not exist

  Scenario: From outside any checkout, a task runs in a copy and says so first
    Given the flake is locked, and its app "clean" is built
    And I work in the folder "{{tmp}}"
    When I run the shell command `nix run {{project}}#clean 2>&1`
    Then the exit code is 0
    And stdout matches `(?<![^])WARN: .* a copy of its source.* --project`
    And stdout contains "{{state}}", "ours"
    And the file "note" exists

  Scenario Outline: Another project with the same flake.nix is left alone, <kept>
    Given I have run the shell command `nix flake lock; <keep>`
    When I run the shell script:
      """
      try() {
        cp -R {{project}} {{tmp}}/other; cd {{tmp}}/other
        sh -c "$1"; <keep>
        nix run {{project}}#clean 2>&1 | sed -n 's/^ERROR: .*other may not be .* its \([^ ]*\) is not.*/\1/p' || true
        test -e note || echo "the note was deleted"
        cd ..; rm -rf other
      }
      try 'echo " " >> nixfied/project/module.nix'
      try 'echo mine > note'
      try 'touch more'
      try 'rm nixfied/local/default.nix'
      """
    Then stdout is:
      """
      nixfied/project/module.nix
      note
      more
      nixfied/local/default.nix
      """
    And the file "note" exists

    Examples:
      | kept        | keep                                          |
      | without git | true                                          |
      | in git      | git init -q; git add -A; git commit -qm saved |

  Scenario: A doubt exits 3 and says how to name the checkout, and help still works
    Given I have run the shell command `nix flake lock; cp -R . {{tmp}}/other; echo theirs > {{tmp}}/other/note`
    And I work in the folder "{{tmp}}/other"
    When I run the shell command `nix run {{project}} -- clean`
    Then the exit code is 3
    And an ERROR line names "--project"
    And the shell command `nix run {{project}} -- help` succeeds
    When I run the shell command `nix run {{project}} -- clean --project {{tmp}}`
    Then the exit code is 3
    When I run the shell command `nix run {{project}} -- clean --project {{project}}`
    Then stdout contains "{{project}}", "ours"
    And the file "{{tmp}}/other/note" exists

  Scenario: A worktree that has matched before is compared again after each edit
    Given the flake has `projectRoot = inputs.self;` in place of `projectRoot = ./.;`
    And I have run the shell command `nix flake lock`
    And the project is a git repository
    And I have run the shell command `git worktree add -q inner; cd inner; nix run .#runs; nix run .#runs; echo theirs > note`
    And I work in the folder "inner"
    When I run the shell command `nix run .#runs; echo ours! > note; cp note ..; nix run .#runs; echo again > note; nix run {{project}}#clean`
    Then stdout contains "ours!"
    And the file "note" does not exist
    And the file "inner/note" contains "again"

  Scenario: What git converts, hides or ignores is no difference
    Given a file ".gitattributes" with:
      """
      *.bat text eol=crlf
      *.big filter=pointer
      """
    And a file ".gitignore" with "ignored"
    And I have run the shell script:
      """
      nix flake lock; git init -q
      git config filter.pointer.clean 'echo pointer'; git config filter.pointer.smudge 'echo content'
      printf 'one\r\n' > run.bat; echo content > film.big; touch sparse ignored 'né' "$(printf 'a\nb')"; ln -s nowhere link
      git add -A; git commit -qm saved; git update-index --skip-worktree sparse; rm sparse; touch untracked
      """
    When I run the shell command `nix run .#clean`
    Then the exit code is 0
    And the file "note" does not exist

  Scenario: A log that grows while Nix builds is no difference
    When I run the shell command `nix flake lock; echo {{tmp}} > new; nix run .#clean 2> log`
    Then the exit code is 0
    And the file "log" contains "building"
    And the file "note" does not exist

  Scenario: A flake in a subfolder runs there if it is of the same repository, and otherwise must be named
    Given I have run the shell command `nix flake lock; mkdir sub; mv flake.* nixfied note sub; cp -R sub twin`
    When I run the shell command `nix run ./sub#clean`
    Then the exit code is 3
    And an ERROR line names "--project {{project}}/"
    Given the project is a git repository
    And I work in the folder "twin"
    When I run the shell command `nix run ../sub#clean`
    Then stdout contains "{{project}}/sub"
    And the file "sub/note" does not exist
    And the file "twin/note" exists

  Scenario: In a development shell the edits run, and a changed declaration is named
    Given a file "seed.sh" with "true"
    And the flake has `extraModules = [ { nixfied.env.SEED = "${./seed.sh}"; } ]; #` in place of `# localOverrides`
    And a file "{{tmp}}/session" with:
      """
      echo first > note; touch new; nixfied clean
      echo second > note; cd /; nixfied clean; cd {{project}}
      echo '# edited' | tee -a flake.nix seed.sh >> nixfied/project/module.nix
      echo third > note; nixfied clean
      """
    When I run the shell command `nix flake lock; nix develop --command sh -c '. {{tmp}}/session 2>&1'`
    Then stdout matches `(?<![^]){{project}}\nfirst\n{{project}}\nsecond\nWARN: .*\n{{project}}\nthird$`
    And a WARN line names "declaration", "flake.nix", "nixfied/project/module.nix", "seed.sh", "nix develop"

  Scenario: A development shell does not run in another checkout, but that checkout's own apps do
    Given I have run the shell command `nix flake lock; cp -R . {{tmp}}/other; echo theirs > {{tmp}}/other/note`
    When I run the shell command `nix develop --command sh -c 'cd {{tmp}}/other; nixfied clean'`
    Then the exit code is 3
    And an ERROR line names "this shell is for {{project}}", "{{tmp}}/other"
    When I run the shell command `cd {{tmp}}/other; nix develop {{project}} --command nixfied clean`
    Then the exit code is 3
    When I run the shell command `nix develop --command sh -c 'cd {{tmp}}/other; nix run .#clean'`
    Then stdout contains "theirs"
    And the file "note" exists

  @needs-direnv
  Scenario: A shell that direnv kept from before the edits still finds its checkout
    Given I have run the shell command `nix flake lock; nix print-dev-env > {{tmp}}/kept; echo '. {{tmp}}/kept' > .envrc; echo edited > note`
    And the variable XDG_DATA_HOME is "{{tmp}}/data"
    When I run the shell command `direnv allow; direnv exec . nixfied clean`
    Then stdout contains "{{project}}", "edited"

  Scenario: A built launcher runs on edited files, until the declaration changes
    Given I have run the shell command `nix flake lock; nix build --out-link {{tmp}}/result; echo edited > note`
    When I run the shell command `{{tmp}}/result/bin/nixfied clean`
    Then stdout contains "{{project}}", "edited"
    When I run the shell command `echo '# edited' >> flake.nix; {{tmp}}/result/bin/nixfied clean`
    Then the exit code is 3
    And an ERROR line names "flake.nix"
