site_name: simtest
site_description: Simulation testing for fish stock assessments and quota rules
use_directory_urls: false # so that the site works from a folder, with no server

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [tools/site_hooks.py] # makes index.md and api.md
watch: [README.md]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)' # so that a key is found inside a dotted name
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            show_root_heading: true
            separate_signature: true
            show_source: false

nav:
  - Starting:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Your own assessment: own-assessment.md
      - Terms: terms.md
  - Input files:
      - stock-files.md
      - tables.md
      - importing.md
      - scenario-files.md
  - Running:
      - commands.md
      - python.md
      - Check in CI: ci.md
      - Speed, long runs and clusters: performance.md
  - Results:
      - reports.md
      - doubts.md
      - results.md
      - measures.md
  - Models:
      - SMPAR and production models: methods.md
      - State-space: state-space.md
      - Catch-at-age: catch-at-age.md
      - Numbers at age: numbers-at-age.md
      - MacCall's model: markov.md
      - Egg production: egg-production.md
      - Your own estimator: own-estimator.md
  - Management:
      - harvest-rules.md
      - reference-points.md
      - decisions.md
      - tuning.md
  - Evidence:
      - published.md
      - NOAA's comparison: noaa-comparison.md
      - Findings: findings.md
  - Reference:
      - Keys of a stock file: keys/stock.md
      - Keys of a scenario file: keys/scenario.md
      - Keys of a survey file: keys/survey.md
      - api.md
  - Developing:
      - development.md
      - architecture.md
      - extending.md
