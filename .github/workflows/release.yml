# Builds and tests on each platform's own runner, then packs. It publishes nothing: the packages are an artifact.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: windows-2025, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    env:
      RUSTUP_TOOLCHAIN: "1.95.0"
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: cargo test --locked
      - run: packaging/build
      - name: The demo runs on the release build
        run: target/dist/phasegate demo
      - name: The Linux binaries are static
        if: runner.os == 'Linux'
        run: test "$(file target/dist/* | grep -cE 'static(ally|-pie) linked')" = 2
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          if-no-files-found: error
          path: target/dist

  pack:
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v4
        with:
          path: binaries
      - run: packaging/pack --binaries binaries --out packages
      # An artifact would lose the executable bits and the hidden folders.
      - run: tar -czf packages.tar.gz packages
      - uses: actions/upload-artifact@v4
        with:
          name: packages
          path: packages.tar.gz
