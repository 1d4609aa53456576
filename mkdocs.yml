site_name: targetfactor
site_description: Forecasts, backtests, nowcasts and indices from supervised factor models
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
extra_css: [site.css]
watch: [README.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Getting started:
      - tutorial.md
      - coming-from.md
      - moving-from-ptfa.md
  - Jobs:
      - briefing.md
      - forecasting.md
      - rounds.md
      - totals.md
      - drivers.md
      - backtesting.md
      - nowcasting.md
      - real-time.md
      - indices.md
      - factors.md
  - Data:
      - data.md
      - specifications.md
      - sources.md
      - python-tables.md
  - Method:
      - model.md
      - parts.md
      - replication.md
      - benchmarks.md
  - Reference:
      - api.md
      - architecture.md
      - CHANGELOG.md

theme:
  name: material
  font: false # the reader's own fonts, so that no page needs the network
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

plugins:
  - search:
      separator: '[\s\-_.,:=()\[\]"/]+' # so that factor_lags is found inside a call

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
