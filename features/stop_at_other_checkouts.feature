@ephemeral
Feature: Stop at other checkouts
  A worktree inside the project is no part of it. It is not copied, watched or compared, whether git ignores it or not.

  Background:
    Given a file "word.txt" with "first"

  Scenario Outline: A copy leaves a worktree out, and keeps a dependency's clone: <how>
    Given a file ".gitignore" with "<ignored>"
    And the declaration has `"ephemeral": { <options> }`
    And a task "task.list" that runs `echo $(find . -name word.txt | sort)`
    And the project is a git repository
    And I have run the shell command `git worktree add -q inner/tree; git init -q inner/library; cp word.txt inner/library; <then>`
    When I run `list --ephemeral`
    Then stdout is "./inner/library/word.txt ./word.txt"

    Examples:
      | how                   | ignored | options                     | then        |
      | untracked             | nothing |                             | true        |
      | among included files  | inner   | "includeIgnored": ["inner"] | true        |
      | outside of git        | nothing |                             | rm -rf .git |

  Scenario Outline: <command> ignores a worktree that is there, and one that comes and goes
    Given a file ".gitignore" with "<ignored>"
    And a service "web" that runs `exec serve "$(cat word.txt)"`
    And the service "web" has `"watch": ["**/*.txt"]`
    And a task "task.ask" that runs `get $WEB_PORT`
    And the task "task.ask" requires "web"
    And the project is a git repository
    And I have run the shell command `git worktree add -q inner/old`
    When I start `<command>` in the background
    And the background command prints "<ready>"
    And I have run the shell command `git worktree add -q inner/new; echo edit | tee inner/old/word.txt inner/new/word.txt; echo second > word.txt`
    And I wait for the mark "second"
    And I have run the shell command `git worktree remove --force inner/old; git worktree remove --force inner/new; echo third > word.txt`
    And I wait for the mark "third"
    And I send SIGINT to the background command
    And the background command ends
    Then the output does not contain "inner/"

    Examples:
      | command     | ready                  | ignored |
      | ask --watch | watching for changes   | nothing |
      | dev         | all services are ready | nothing |
      | dev         | all services are ready | inner   |

  Scenario: Work in a worktree during test-isolation is no leak
    Given a task "task.ci" that runs `mark running-$NIX_ENV; await edited`
    And the project is a git repository
    And I have run the shell command `git worktree add -q inner/old`
    When I start `test-isolation --slots 8,9 --envs dev --json` in the background
    And I wait for the marks "running-8" and "running-9"
    And I have run the shell command `git worktree add -q inner/new; echo edit > inner/old/word.txt`
    And I set the mark "edited"
    And the background command ends
    Then there is no violation
    And the output does not contain "inner/"
