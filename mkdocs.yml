site_name: cvrp-pyomo
site_description: Provably optimal routes for the capacitated vehicle routing problem
site_dir: build/site
use_directory_urls: false  # the pages open from disk

theme:
  name: mkdocs
  highlightjs: false  # it would be fetched from the network

hooks:
  - docs/_site/hooks.py
exclude_docs: |
  _site/
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Quick start: index.md
  - Tutorials:
      - Why L3 beats L1 and L2: student.md
      - Compare settings: researcher.md
      - Routes for tomorrow: analyst.md
  - Use:
      - Commands: commands.md
      - Python API: api.md
      - Files: files.md
      - Windows, shifts and other resources: resources.md
      - Fleets, depots and optional stops: fleets.md
      - No plan, or a new one: replanning.md
      - Models and results on view: inspection.md
      - Configuration: configuration.md
      - Long runs: long-runs.md
      - Certificates: certificates.md
  - Method:
      - Formulations: formulations.md
      - Engine: engine.md
      - Performance: performance.md
  - Extend:
      - Changing the model: families.md
      - Plugins: plugins.md
      - Architecture: architecture.md
