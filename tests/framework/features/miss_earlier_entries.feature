@cache @services @needs-postgres @needs-full-suite @needs-history @uncounted
Feature: The cache of an earlier release
  Its entries may be wrong, so they are misses.

  Scenario: A unit and a prepare that an earlier release stored run once more
    Given the release "4cb2d09" is on PATH as `earlier`
    And a file "src/a.txt" with "one"
    And the preset service "postgres"
    And the service "postgres" has `"prepare": { "command": "echo prepare >> {{tmp}}/ran", "inputs": ["src"] }`
    And a task "task.build" that runs `echo build >> {{tmp}}/ran; cp src/a.txt out`
    And the task "task.build" has `"inputs": ["src"], "outputs": ["out"]`
    And a task "task.read" that runs `true`
    And the task "task.read" requires "postgres"
    When I run the shell script:
      """
      for program in earlier earlier nixfied nixfied; do
        echo $program >> {{tmp}}/ran; $program build; $program read --fresh-data
      done
      echo $(cat {{tmp}}/ran)
      """
    Then stdout is "earlier build prepare earlier nixfied build prepare nixfied"
