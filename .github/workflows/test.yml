name: Test

on:
  pull_request:
  push:
    branches: ["**"]

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v5
        with:
          # Some scenarios build an earlier release from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: cachix/install-nix-action@v31
        with:
          github_access_token: ${{ secrets.GITHUB_TOKEN }}

      - name: Allow user namespaces, which private networks need
        run: |
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
          unshare --user --map-current-user --net --mount true

      - name: Remove the runner's MySQL, whose packages and data are in MariaDB's way
        run: |
          sudo env DEBIAN_FRONTEND=noninteractive apt-get purge -y 'mysql-server*' 'mysql-client*'
          sudo rm -rf /var/lib/mysql

      # The suite gets the other servers from conda-forge, through the runner's conda.
      - name: Install the servers and tools of the full suite
        run: >
          sudo env "PATH=$PATH" node --input-type=module
          --eval 'await (await import("./scripts/test/system-packages.mjs")).ensureSystemPackages(true)'

      - name: Give the flake's scenarios the pinned module system
        run: echo "NIXPKGS_LIB=$(nix eval --raw --inputs-from . nixpkgs#path)" >> "$GITHUB_ENV"

      - run: nix flake check --print-build-logs

      - if: github.event_name == 'pull_request'
        run: nix run .#test -- --mode ci --summary
        env:
          # The scenarios make their own networks, and must reach the ports that the runner's Docker publishes.
          NIXFIED_NETWORK: shared

      # This does not go through `nix run`, because some scenarios are skipped inside a slot.
      - if: github.event_name == 'push'
        run: npm test -- --full

  macos:
    runs-on: macos-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0
      - uses: actions/setup-node@v5
        with:
          node-version: 20

      # With CI=true this would be the full suite, in which a missing server is a failure.
      - run: env -u CI npm test
