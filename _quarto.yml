# `make site` executes the notebooks into _proc/, and renders them there with this file.
project:
  type: website
  output-dir: _site
  render:
    - nbs/index.ipynb # first, since the site's root redirects to the first page
    - nbs/**/*.ipynb

execute:
  enabled: false

format:
  html:
    theme: cosmo
    css: website/styles.css
    toc: true
    toc-depth: 3
    grid:
      sidebar-width: 280px
      body-width: 950px

website:
  title: stochsens
  description: Stochastic sensitivity analysis for matched observational studies
  page-navigation: true
  sidebar:
    style: docked
    search: true
    collapse-level: 2
    contents:
      - text: Home
        href: nbs/index.ipynb
      - section: Tutorials
        contents:
          - nbs/tutorials/first_analysis.ipynb
          - nbs/tutorials/your_data.ipynb
          - nbs/tutorials/gamma_and_g.ipynb
          - nbs/tutorials/cohort.ipynb
          - nbs/tutorials/matching.ipynb
          - nbs/tutorials/planning.ipynb
          - nbs/tutorials/paper.ipynb
      - section: Guides
        contents: nbs/guides/*.ipynb
      - section: Reference
        contents:
          - nbs/reference/library.ipynb
          - nbs/reference/results.ipynb
          - nbs/reference/command_line.ipynb
      - section: How it works
        contents:
          - section: Proof checks
            href: nbs/proofs/index.ipynb
            contents: nbs/proofs/*.ipynb
          - section: Base
            contents: nbs/base/**/*.ipynb
          - section: Files
            contents: nbs/files/**/*.ipynb
          - section: Sets
            contents: nbs/sets/**/*.ipynb
          - section: Scores
            contents: nbs/scores/**/*.ipynb
          - section: Solvers
            contents: nbs/solvers/**/*.ipynb
          - section: Inference
            contents: nbs/inference/**/*.ipynb
          - section: Analysis
            contents: nbs/analysis/**/*.ipynb
          - section: Benchmarks
            contents: nbs/benchmarks/**/*.ipynb
          - section: Charts
            contents: nbs/charts/**/*.ipynb
          - section: Reports
            contents: nbs/reports/**/*.ipynb
          - section: The study
            contents: nbs/study/**/*.ipynb
          - section: Matching
            contents: nbs/matching/**/*.ipynb
          - section: Planning
            contents: nbs/planning/**/*.ipynb
          - section: Explorer
            contents: nbs/explorer/**/*.ipynb
          - section: The command
            contents: nbs/cli/**/*.ipynb
          - section: The package
            contents: nbs/*.ipynb
