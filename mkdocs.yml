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
  - Three paths:
      - train.md
      - traces.md
      - prove.md
  - More on training:
      - environments.md
      - training.md
      - suites.md
      - sweeps.md
  - More on traces:
      - files.md
      - measuring.md
      - own-policy.md
      - caches.md
      - guarantees.md
  - More on proofs:
      - self-play.md
      - own-loop.md
      - referee.md
      - solve.md
      - shield.md
  - Problems:
      - problems/ski-rental.md
      - problems/paging.md
      - problems/paging-relatives.md
      - problems/file-caching.md
      - problems/k-server.md
      - problems/secretary.md
      - problems/set-cover.md
      - problems/task-system.md
      - own-problem.md
  - Figures:
      - results.md
      - atlas.md
      - report.md
  - Look-up:
      - glossary.md
      - api.md
      - covering.md
      - polylog.md
      - formats.md
      - limits.md
      - bibliography.md
      - changelog.md
  - For contributors:
      - contributing.md
      - architecture.md
