site_name: riskfair
site_description: Fair division of indivisible objects that may turn out worthless
site_dir: build/site
strict: true
use_directory_urls: false  # so that the pages also open from a disk

nav:
  - Home: index.md
  - install.md
  - Tutorials:
      - tutorials/satellite-week.md
      - tutorials/estate.md
      - tutorials/sweep.md
      - examples/README.md
  - Guides:
      - choosing.md
      - problems.md
      - files.md
      - tables.md
      - audit.md
      - deciding.md
      - cluster.md
  - Reference:
      - command-line.md
      - python.md
  - Background:
      - method.md
      - paper.md
      - benchmarks.md
  - contributing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the theme's fonts would come from another host
  features: [navigation.sections, navigation.footer, content.code.copy, toc.follow]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks: [scripts/site/hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [scripts/site/hooks.py]
            docstring_style: null  # the extension has made them Markdown
            filters: ["!^_", "!^name_thread$"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
