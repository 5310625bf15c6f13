# To publish, choose "GitHub Actions" as the source under Settings > Pages. Keep this
# repository private, as it holds the solutions; docs/students.md has a free way.
name: Test and publish

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    permissions:
      contents: read
      pages: read
    outputs:
      site: ${{ steps.pages.outputs.base_url }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: requirements*.txt
      # This fails while Pages is off. The book is then tested, and not published.
      - id: pages
        uses: actions/configure-pages@v6
        continue-on-error: true
      - run: .ci/run
        env:
          QMIMO_SITE_URL: ${{ steps.pages.outputs.base_url }}
          QMIMO_STUDENT_REPOSITORY: ${{ steps.pages.outputs.base_url && vars.STUDENT_REPOSITORY }}
      - if: steps.pages.outputs.base_url
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  quick:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14"
          cache: pip
          cache-dependency-path: requirements*.txt
      - run: python run.py test quick
      - name: Run a chapter in a kernel
        run: python run.py refresh 04

  publish:
    if: needs.test.outputs.site && github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: test
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
