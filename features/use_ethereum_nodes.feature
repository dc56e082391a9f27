@services @needs-anvil
Feature: Use Ethereum nodes
  The presets `anvil`, `reth` and `helios`. No server of the last two is at hand, so their probes meet anvil, and their
  commands a program that notes how it was called.

  Background:
    Given the service "anvil" has `"sources": { "npm": { "embedded": true } }, "settings": { "chainId": 77 }`
    And a file "rpc.mjs" with:
      """
      const [method, ...params] = process.argv.slice(2);
      const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
      const answer = await fetch(process.env.ETH_RPC_URL, { method: "POST", headers: { "content-type": "application/json" }, body });
      console.log((await answer.json()).result);
      """
    And a task "task.rpc" that runs `for method; do node rpc.mjs "$method"; done`
    And the task "task.rpc" requires "anvil"

  Scenario: Anvil's chain stays in its slot from run to run
    Given I have run `rpc -- evm_mine`
    When I run `rpc -- eth_chainId eth_blockNumber`
    Then stdout is:
      """
      0x4d
      0x1
      """
    When I run `NIX_ENV=1 rpc -- eth_blockNumber`
    Then stdout is "0x0"

  Scenario: The probes of reth and helios pass against a real node, and fail without it
    Given the service "reth" has `"sources": { "theirs": { "external": { "host": "127.0.0.1", "port": {{port anvil}} } } }`
    And the service "helios" has `"sources": { "theirs": { "external": { "host": "127.0.0.1", "port": {{port anvil}} } } }`
    And the service "helios" has `"settings": { "requireSynced": true }`
    And I have run `svc anvil start`
    When I run `ready --json`
    Then the JSON has:
      | ok                           | true                        |
      | services[name=reth].detail   | /eth_chainId: result "0x4d"/ |
      | services[name=helios].detail | /eth_syncing: result false/ |
    Given I have run `svc anvil stop`
    When I run `health --service helios`
    Then the exit code is 1

  Scenario: Every port of reth is the slot's, and helios takes its execution endpoint from reth
    Given a file "vendor/bin/reth" with:
      """
      #!/usr/bin/env bash
      echo "$* execution=${EXECUTION_RPC-}" > "{{tmp}}/$(basename "$0").called"
      exec serve "$(basename "$0")"
      """
    And I have run the shell command `chmod +x vendor/bin/reth; cp vendor/bin/reth vendor/bin/helios`
    And the service "reth" has `"sources": { "own": { "package": "vendor" } }`
    And the service "helios" has `"sources": { "own": { "package": "vendor" } }`
    And I have run `NIX_ENV=2 svc helios start`
    And I have run `NIX_ENV=2 svc reth stop`
    Then the file "{{tmp}}/reth.called" contains "node --dev", "--http.port {{port reth dev 2}}" and "--ws.port {{port rethWs dev 2}}"
    And the file "{{tmp}}/reth.called" contains "--authrpc.port {{port rethAuth dev 2}}" and "--addr 127.0.0.1 --port {{port rethP2p dev 2}}"
    And the file "{{tmp}}/reth.called" contains "--discovery.v5.port {{port rethDiscovery dev 2}}" and "--ipcdisable"
    And the file "{{tmp}}/helios.called" contains "--rpc-port {{port helios dev 2}}" and "execution=http://127.0.0.1:{{port reth dev 2}}"

  Scenario: Helios has failed once its sync has
    Given a file "vendor/bin/helios" with:
      """
      #!/usr/bin/env bash
      echo "ERROR helios::consensus: sync failed err=could not fetch bootstrap"
      exec await never
      """
    And I have run the shell command `chmod +x vendor/bin/helios`
    And the service "helios" has `"needs": ["anvil"], "sources": { "own": { "package": "vendor" } }`
    When I run `svc helios start`
    Then the exit code is 1
    And an ERROR line names "helios", "could not start" and "sync failed"

  Scenario: Helios needs a beacon node for any network but mainnet
    Given the service "helios" has `"settings": { "network": "sepolia" }`
    When I run `ports`
    Then the exit code is 2
    And an ERROR line names "consensusRpc" and "sepolia"

  Scenario: Extra arguments cannot move a server out of its slot
    Given the service "anvil" has `"settings": { "args": ["--port=8545"] }`
    When I run `svc anvil start`
    Then the exit code is 2
    And an ERROR line names "args" and "set by the slot"
