site_name: lasso-mimo
use_directory_urls: false     # so that site/index.html works without a server
strict: true
validation: { omitted_files: warn, unrecognized_links: warn, anchors: warn }
hooks: [tools/site_hooks.py]

theme: { name: readthedocs, highlightjs: false }
extra_css: [site.css]

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight: { noclasses: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_labels: false
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorials:
      - first-study.md
  - How-to guides:
      - how-to.md
      - analysis.md
      - studies.md
      - channel-files.md
      - traces.md
      - own-schemes.md
      - own-radio.md
      - stepping.md
  - Explanation:
      - model.md
      - cell.md
      - fading.md
      - clustered-channel.md
      - user-antennas.md
      - network.md
      - traffic.md
      - schemes.md
      - rivals.md
      - coordination.md
      - joint-transmission.md
      - dense-urban.md
      - paper.md
      - validation.md
  - Reference:
      - glossary.md
      - scenario.md
      - scenario-keys.md
      - interface.md
      - api.md
      - statistics.md
      - log.md
      - performance.md
  - Development:
      - contributing.md
      - architecture.md
      - changelog.md
