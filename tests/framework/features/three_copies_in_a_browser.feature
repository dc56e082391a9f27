@uncounted @sample @needs-embedded-postgres @needs-chromium @needs-no-slot
Feature: Work on three copies in one browser
  `fixtures/notes` has real Vite in middleware mode, a login and a database. `npm start` shows the same sample.

  Scenario Outline: Each copy has its own data, login and hot reload: <case>
    Given three worktrees of the notes sample, with hot reload on <hot reload>
    And the variable NIXFIED_NETWORK is "<mode>"
    And I have run `up --project main`
    And I have run `up --project feature`
    And I have run `up --project bugfix`
    When I open each copy's address in a tab of one browser
    And I log in to each tab under its checkout's name, and add a note
    Then each tab shows only its own login and note, also after a reload
    When I change the title in "feature" to "Edited"
    Then the tab of "feature" comes to show the title "Edited", and the others have not reloaded
    When I have run `down --project bugfix`
    Then the tab of "bugfix" says that it is not up, with links to the others

    Examples:
      | case   | mode   | hot reload      |
      | routed | routed | the page's port |

    @needs-private-network
    Examples:
      | case                                | mode    | hot reload   |
      | private, with a second, fixed port | private | a fixed port |
