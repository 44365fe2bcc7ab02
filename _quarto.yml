# `make site` executes the notebooks into _proc/, and renders them there with this file.
project:
  type: website
  output-dir: _site
  render:
    - nbs/index.ipynb # first, since the site's root redirects to the first page
    - nbs/**/*.ipynb

execute:
  enabled: false

bibliography: website/references.bib
link-citations: true

format:
  html:
    theme: cosmo
    css: website/styles.css
    toc: true
    toc-depth: 3
    grid:
      sidebar-width: 280px
      body-width: 950px # holds a line of code of 110 characters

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
          - section: Solvers
            contents:
              - nbs/solvers/base.ipynb
              - nbs/solvers/quadrature.ipynb
              - nbs/solvers/top_k.ipynb
              - nbs/solvers/mean_band.ipynb
              - nbs/solvers/mean_band_path.ipynb
              - nbs/solvers/mean_band_search.ipynb
              - nbs/solvers/mean_band_bounds.ipynb
              - nbs/solvers/mean_band_race.ipynb
              - nbs/solvers/mean_band_treated.ipynb
              - nbs/solvers/mean_band_control.ipynb
              - nbs/solvers/models.ipynb
              - nbs/solvers/one_set.ipynb
          - section: Proof checks
            contents:
              - nbs/proofs/index.ipynb
              - nbs/proofs/heaviest_tail.ipynb
              - nbs/proofs/type_one_error.ipynb
              - nbs/proofs/factorisation.ipynb
              - nbs/proofs/mixtures.ipynb
              - nbs/proofs/two_points.ipynb
              - nbs/proofs/top_k.ipynb
              - nbs/proofs/beta.ipynb
              - nbs/proofs/pairs.ipynb
              - nbs/proofs/literal_program.ipynb
          - section: Data
            contents: nbs/data/*.ipynb
          - section: Scores
            contents: nbs/scores/*.ipynb
          - section: Inference
            contents: nbs/inference/*.ipynb
          - section: Views
            contents: nbs/views/*.ipynb
          - section: Design
            contents: nbs/design/*.ipynb
          - section: Explorer
            contents: nbs/explorer/*.ipynb
          - section: The study and its fronts
            contents: nbs/*.ipynb
