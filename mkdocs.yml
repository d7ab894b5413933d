site_name: napari-hdr
theme: readthedocs
markdown_extensions: [tables, fenced_code, toc]
validation: {links: {anchors: warn}, nav: {omitted_files: warn}}
nav:
  - index.md
  - Tutorials: [tutorials/picture.md, tutorials/lab.md, tutorials/teaching.md]
  - window.md
  - Stages:
      - stages/loading.md
      - stages/alignment.md
      - stages/response.md
      - stages/merging.md
      - stages/ghosts.md
      - stages/flare.md
      - stages/tonemapping.md
  - instrument.md
  - notes.md
  - formats.md
  - judging.md
  - large.md
  - limits.md
  - figures.md
  - claims.md
  - reference.md
  - architecture.md
  - CONTRIBUTING.md
