site_name: hwmodel
site_description: Takes a wireless link from floating point to verified RTL
strict: true
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, search.highlight]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/api_extension.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_root_members_full_path: true
            show_signature_annotations: true
            separate_signature: true
            show_source: false
            show_docstring_modules: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - Simulate a link:
          - guides/experiments.md
          - guides/sweeps.md
          - guides/studies.md
          - guides/clusters.md
          - guides/own-plugin.md
      - Choose word lengths:
          - guides/tuning.md
          - guides/ranges.md
          - guides/exit.md
          - guides/floors.md
      - Verify RTL:
          - guides/verification.md
          - guides/walkthrough.md
          - guides/dut.md
          - guides/ports.md
          - guides/fit.md
          - guides/rtl-in-the-loop.md
          - guides/export.md
          - guides/design-checks.md
          - guides/captures.md
          - guides/coverage.md
          - guides/synthesis.md
      - guides/signoff.md
  - Reference:
      - reference/glossary.md
      - reference/files.md
      - reference/python.md
      - reference/api.md
      - reference/plugins.md
      - reference/plugin-reference.md
      - reference/compatibility.md
      - reference/channels.md
      - reference/matrices.md
      - reference/lanes.md
  - Blocks:
      - blocks/turbo-decoder.md
      - blocks/turbo-decoder-rtl.md
      - blocks/turbo-decoder-parallel.md
      - blocks/box-plus.md
      - blocks/harq-combiner.md
      - blocks/harq-receiver.md
      - blocks/pusch.md
      - blocks/pusch-receiver.md
      - blocks/encoders.md
      - blocks/nc-harq-decoder.md
      - blocks/nc-harq-decoder-rtl.md
      - blocks/nb-ldpc-decoder.md
      - blocks/nb-ldpc-decoder-rtl.md
      - blocks/nb-ldpc-relay.md
      - blocks/qc-ldpc-decoder.md
      - blocks/nr-ldpc-decoder.md
      - blocks/nr-ldpc-encoder.md
      - blocks/nr-rate-recovery.md
      - blocks/soft-nc-relay.md
      - blocks/rsc-decoder.md
      - blocks/multiuser-decoder.md
  - Systems:
      - systems/lte-transport.md
      - systems/lte-pusch.md
      - systems/lte-pusch-results.md
      - systems/harq.md
      - systems/harq-results.md
      - systems/nr-ldpc.md
      - systems/nb-ldpc.md
      - systems/nb-ldpc-results.md
      - systems/nb-ldpc-costs.md
      - systems/two-way.md
      - systems/multiuser.md
  - Methods:
      - methods/measurements.md
  - Contributing: contributing.md
