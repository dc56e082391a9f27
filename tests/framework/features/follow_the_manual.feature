@docs @needs-postgres
Feature: Follow the manual
  A block with a title is a file. In a console block each command must succeed, and print the lines below it in that
  order, where "..." stands for any text.

  Scenario Outline: The examples in <page> work as shown
    When I follow the page "<page>"
    Then nothing is left running

    Examples:
      | page                    |
      | docs/ci-steps.md        |
      | docs/commands.md        |
      | docs/declaration.md     |
      | docs/inner-loop.md      |
      | docs/modules/README.md  |
      | docs/modules/presets.md |
      | docs/shards.md          |

    @needs-full-suite
    Examples:
      | page                    |
      | README.md               |
      | docs/getting-started.md |
      | docs/working-day.md     |

  @needs-full-suite
  Scenario Outline: The examples in <page> work in the project from Getting started
    Given the files that the page "docs/getting-started.md" shows
    When I follow the page "<page>"
    Then nothing is left running

    Examples:
      | page              |
      | docs/network.md   |
      | docs/isolation.md |
      | docs/data.md      |
      | docs/reports.md   |
      | docs/DETAILED.md  |
