site_name: ratiogym
site_dir: build/site
use_directory_urls: false # So that the pages also open straight from the disk.
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # It would be fetched from another host.
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          # The package's folder must bear its name, so `make docs` installs a copy here.
          paths: [build/package]
          options:
            members: false # Only those that docs/api.md lists are public.
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            docstring_options: { returns_multiple_items: false, returns_named_value: false }

nav:
  - index.md
  - tutorial.md
  - glossary.md
  - Results:
      - results.md
      - atlas.md
  - Problems:
      - environments.md
      - problems/ski-rental.md
      - problems/paging.md
      - problems/k-server.md
      - problems/secretary.md
      - problems/elevator.md
      - problems/continuous-ski-rental.md
      - problems/weighted-paging.md
      - problems/pessimal-paging.md
      - problems/file-caching.md
      - problems/set-cover.md
      - problems/task-system.md
      - problems/list-update.md
      - problems/metrical-task-system.md
      - predictions.md
  - Learning:
      - training.md
      - cache-learners.md
      - self-play.md
      - suites.md
      - shield.md
      - guarantees.md
  - Proving:
      - referee.md
      - search.md
      - solve.md
  - Bring your own:
      - data.md
      - files.md
      - live-cache.md
      - own-policy.md
      - own-model.md
      - own-problem.md
      - own-loop.md
  - Reference:
      - api.md
      - result-objects.md
      - report.md
      - sweeps.md
      - covering.md
      - polylog.md
      - formats.md
      - limits.md
      - bibliography.md
      - changelog.md
  - Contributing:
      - architecture.md
      - development.md
