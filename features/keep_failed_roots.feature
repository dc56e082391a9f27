@ephemeral
Feature: Keep and prune the roots of failed runs
  A failed run's root is kept to look at. After every ephemeral run, they are pruned by age, then by count.

  Background:
    Given the tasks:
      | task      | command                                     | ephemeral |
      | task.fail | echo evidence > left.txt; false             | true      |
      | task.pass |                                             | true      |
      | task.hold | pwd > {{tmp}}/live; mark holding; sleep 600 | true      |

  Scenario: A failed run's root is kept, and its path is printed
    When I run `fail --json`
    And I remember the run's ephemeralRoot as "root"
    Then stderr contains "{{root}}"
    And the file "{{root}}/source/left.txt" contains "evidence"

  Scenario: keepFailures can be turned off
    Given the declaration has `"ephemeral": { "keepFailures": false }`
    When I run `fail --json`
    Then the JSON has:
      | status        | failed |
      | ephemeralRoot | null   |
    And the shell command `! find {{state}} -name left.txt | grep .` succeeds

  Rule: With two failed roots

    Background:
      Given I run `fail --json`
      And I remember the run's ephemeralRoot as "older"
      And I run `fail --json`
      And I remember the run's ephemeralRoot as "newer"

    Scenario: Only the newest so many are kept
      Given the declaration has `"ephemeral": { "maxFailedRoots": 2 }`
      When I run `fail --json`
      And I remember the run's ephemeralRoot as "newest"
      Then the folder "{{older}}" does not exist
      And the folder "{{newer}}" exists
      And the folder "{{newest}}" exists

    Scenario: Age goes by the folder's modification time, and is applied before the count
      Given I have run the shell command `touch -t 200101010000 '{{newer}}'`
      And the declaration has `"ephemeral": { "maxFailedRoots": 1 }`
      When I run `pass`
      Then the folder "{{newer}}" does not exist
      And the folder "{{older}}" exists

    Scenario: 0 switches a limit off
      Given I have run the shell command `touch -t 200101010000 '{{older}}'`
      And the declaration has `"ephemeral": { "maxFailedRoots": 0, "maxFailedRootAgeHours": 0 }`
      When I run `pass`
      Then the folder "{{older}}" exists
      And the folder "{{newer}}" exists

    Scenario: Runs may prune at once, and touch nothing that the runtime did not make
      Given a file "{{older}}-mine/notes.txt" with "mine"
      And I have run the shell command `touch -t 200101010000 '{{older}}' '{{newer}}' '{{older}}-mine'`
      When I run `pass` 3 times at once
      Then the exit code is 0
      And the folder "{{older}}" does not exist
      And the folder "{{newer}}" does not exist
      And the file "{{older}}-mine/notes.txt" exists

    Scenario: Another project's roots are not this one's to prune
      Given I have run the shell command `touch -t 200101010000 '{{older}}'`
      And the declaration has `"project": { "id": "another" }`
      When I run `pass`
      Then the folder "{{older}}" exists

    Scenario: A root whose run never marked it as ended is pruned like any other
      Given I have run the shell command `sed -i.old 's/"ended": *true/"ended":false/' '{{older}}/nixfied-root.json'`
      And the JSON file "{{older}}/nixfied-root.json" has:
        | ended | false |
      And I have run the shell command `touch -t 200101010000 '{{older}}'`
      When I run `pass`
      Then the folder "{{older}}" does not exist
      And the folder "{{newer}}" exists

    Scenario: The age limit is in hours, 72 by default, and a run with fresh data applies it too
      Given a file "age.cjs" with:
        """
        const [folder, hours] = process.argv.slice(2);
        const then = new Date(Date.now() - hours * 3_600_000);
        require("node:fs").utimesSync(folder, then, then);
        """
      And I have run the shell command `node age.cjs '{{older}}' 72.5; node age.cjs '{{newer}}' 71.5`
      When I run `pass`
      Then the folder "{{older}}" does not exist
      And the folder "{{newer}}" exists
      Given the declaration has `"ephemeral": { "maxFailedRootAgeHours": 71 }`
      When I run `exec --fresh-data -- true`
      Then the folder "{{newer}}" does not exist

  Rule: A root in use is not a failed root

    Scenario: A live run's root is never pruned, and a crashed run's counts as failed
      When I start `hold` in the background
      And I wait for the mark "holding"
      And I run the shell command `dirname "$(cat {{tmp}}/live)"`
      And I remember stdout as "root"
      And I have run the shell command `touch -t 200101010000 '{{root}}'`
      And I have run `pass`
      Then the folder "{{root}}/source" exists
      Given I have run the shell command `touch '{{root}}'`
      When I send SIGKILL to the background command
      Then nothing is left running
      Given I have run `pass`
      Then the folder "{{root}}/source" exists
      Given the declaration has `"ephemeral": { "maxFailedRoots": 1 }`
      When I run `fail`
      Then the folder "{{root}}" does not exist
