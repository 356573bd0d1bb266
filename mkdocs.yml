site_name: lpp_ttp
site_dir: build/site
use_directory_urls: false
exclude_docs: tools/
theme:
  font: false
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy, search.highlight]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets: {check_paths: true}
nav:
  - Start:
      - Install: index.md
      - start.md
      - tutorial.md
  - Concepts: concepts.md
  - How to:
      - Describe the railway:
          - study.md
          - requirements.md
          - editing.md
          - feeds.md
          - osm.md
          - microscopic.md
          - levels.md
      - Plan:
          - commands.md
          - passengers.md
          - own-rules.md
          - results.md
          - report.md
      - Judge a timetable:
          - journeys.md
          - compare.md
          - check.md
          - circulation.md
          - stability.md
          - punctuality.md
      - Find what to change:
          - why-not.md
          - remedies.md
          - frontier.md
          - invest.md
      - Run and exchange:
          - python.md
          - batch.md
          - files.md
          - netzgrafik.md
          - import-export.md
  - Reference:
      - reference/columns.md
      - reference/settings.md
      - reference/commands.md
      - reference/functions.md
      - reference/result-tables.md
      - reference/summary.md
      - tables.md
  - Background:
      - rules.md
      - method.md
      - engines.md
      - compare-bans.md
      - pesp.md
      - benchmarks.md
      - paper.md
  - Contributing: contributing.md
