# The manual as a site: `python3 run.py docs` builds it into build/site.
site_name: harvest-uq
site_description: Probabilistic stock assessment and risk for harvested populations
site_dir: build/site
use_directory_urls: false  # so that the pages open from a folder, with no server
exclude_docs: |
  site/*.py
  __pycache__/
hooks:
  - docs/site/hooks.py
watch: [README.md, notebooks, uq]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the reader's own fonts: nothing is loaded from another host
  icon:
    logo: material/fish
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra:
  generator: false
extra_css: [site/style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/site/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            line_length: 88
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

# The hooks add the README as index.md, the notebooks, and the pages of the API reference.
nav:
  - Home: index.md
  - Tutorials:
      - From a CSV to advice: tutorial-advice.md
      - From counts to a Red List category: tutorial-red-list.md
      - Coming from SPiCT or JABBA: spict-jabba.md
      - Notebooks:
          - In a notebook: notebooks.md
  - Assessing a stock:
      - Commands and the model file: commands.md
      - Input: input.md
      - Fitting: fitting.md
      - Varying productivity: productivity.md
      - Checks: checks.md
      - The report: report.md
      - Comparing and pooling runs: compare.md
      - Many stocks: batch.md
      - The model in PyMC: pymc.md
  - Risk and advice:
      - Risk: risk.md
      - Catch advice: catch-advice.md
      - Harvest policies: policies.md
      - Rules in closed loop: closed-loop.md
      - Population viability: viability.md
      - Sensitivity: sensitivity.md
  - Other models:
      - Random parameters: random-logistic.md
      - Individual growth: individual-growth.md
  - Evidence:
      - Backtests: backtest.md
      - Benchmarks: benchmarks.md
      - Where we differ from the papers: papers.md
  - Reference:
      - API:
          - Overview: api.md
      - File formats: formats.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md
      - Architecture: architecture.md
