@output
Feature: Replace the package while it runs

  Scenario: A run whose task deletes Nixfied itself still writes its report
    Given a task "task.clean" that runs `rm -r node_modules`
    And I have run the shell command `mkdir -p node_modules/nixfied; cp -R {{repository}}/dist node_modules/nixfied`
    And I have run the shell command `node node_modules/nixfied/dist/nixfied.cjs stateHash`
    When I run the shell command `node node_modules/nixfied/dist/nixfied.cjs clean --junit report.xml`
    Then the exit code is 0
    And the file "report.xml" contains "tests=\"1\" failures=\"0\""
