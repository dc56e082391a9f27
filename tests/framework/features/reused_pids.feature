@stopping @needs-namespaces
Feature: Find what a task left, whatever pid it has
  A short run reads only the processes with a higher pid than its own, unless the pids have started again from the bottom.

  Scenario Outline: The runtime has a pid near 20000, and the child one near <pid>
    Given a task "task.leak" that runs `echo <pid> > /proc/sys/kernel/ns_last_pid; setsid -f sh -c 'mark child; exec sleep 600'; await child`
    When I run the shell script:
      """
      unshare --map-root-user --pid --fork --mount-proc sh -c 'echo 20000 > /proc/sys/kernel/ns_last_pid; nixfied leak; exit'
      """
    Then the exit code is 0
    And a WARN line names "task.leak left pid", "it was stopped"

    Examples:
      | pid   |
      | 25000 |
      | 1000  |
