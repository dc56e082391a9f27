@slots @needs-namespaces
Feature: Validate a slot as an ordinary user

  Scenario: port-plan: the user may not listen on so low a port
    Given the declaration has `"ports": { "web": 80 }`
    When I run the shell command `unshare --user --map-user=1000 --net nixfied validate-env --json`
    Then the check "port-plan" fails, naming "port 90" and "Raise ports.web"
