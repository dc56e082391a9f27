Feature: Use the package without its optional peers

  Scenario: An image source says how to install testcontainers
    Given the service "redis" has `"sources": { "box": { "image": "redis:7" } }`
    And I have run the shell command `cp -R '{{repository}}/dist' {{tmp}}/dist`
    When I run the shell command `node {{tmp}}/dist/nixfied.cjs svc redis start`
    Then the exit code is 3
    And an ERROR line names "npm install --save-dev testcontainers"
