name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # The tests run against Debian 12's tshark, Mosquitto and NATS server.
    container: rust:1.95-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          # `.ci/released` takes the tests of the release from history.
          fetch-depth: 0
      # The container's user does not own the checkout, so git would refuse to read it.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: rustup component add clippy rustfmt
      # The public captures and the design document are not in the repository.
      - run: .ci/run --without-outside-files
