site_name: uncervals
theme:
  name: material
  font: false
nav:
  - index.md
  - tutorial.md
  - data.md
  - schemes.md
  - results.md
  - backends.md
  - truncation.md
  - diagnostics.md
  - joint.md
  - clusters.md
  - model-files.md
  - plugins.md
  - studies.md
  - coverage.md
  - paper.md
  - benchmarks.md
  - coming-from.md
  - api.md
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            inherited_members: true
            show_root_heading: true
            show_source: false
            show_bases: false
            members_order: __all__
