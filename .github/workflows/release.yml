# From a tag such as v1.0, publishes the studio on GitHub Pages, and the downloads as a release.
# It is linted, but has never been run. Pages must take GitHub Actions as its source, and its environment must allow tags.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  site:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: .ci/release web
      - uses: actions/upload-pages-artifact@v4
        with:
          path: dist/web

  linux:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      # The extension is tried in Blender's module, which is for this Python.
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: .ci/release wheel sdist linux
      - uses: actions/upload-artifact@v4
        with:
          name: download-linux-x86_64
          path: dist/*

  others:
    strategy:
      matrix:
        include:
          - { runner: windows-2025, platform: windows-x86_64, program: motex.exe }
          - { runner: macos-15, platform: macos-arm64, program: motex }
    runs-on: ${{ matrix.runner }}
    env:
      PLATFORM: ${{ matrix.platform }}
      PROGRAM: ${{ matrix.program }}
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Build the command, and try it
        run: |
          cargo build --locked --release
          "target/release/$PROGRAM" blend textures/ice.png textures/leaves.png --size 96 --backend cpu -o target/tried.png
      - name: Make its archive
        run: |
          name=motex-$(sed -n 's/^version = "\(.*\)".*/\1/p' Cargo.toml | head -1)-$PLATFORM
          mkdir -p "$name" dist
          cp "target/release/$PROGRAM" README.md LICENSE-APACHE LICENSE-MIT "$name"
          python .ci/notices.py "$(rustc --print host-tuple)" >"$name/THIRD-PARTY.txt"
          python -m zipfile -c "dist/$name.zip" "$name"
      - name: Build the wheel and the Blender extension
        run: |
          python -m pip install 'maturin>=1.9,<2'
          maturin build --release --out dist
          python blender/build.py dist/*.whl dist
      - uses: actions/upload-artifact@v4
        with:
          name: download-${{ matrix.platform }}
          path: dist/*

  publish:
    needs: [site, linux, others]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - uses: actions/download-artifact@v5
        with:
          pattern: download-*
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" dist/* --repo "$GITHUB_REPOSITORY" --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
      - id: pages
        uses: actions/deploy-pages@v4
