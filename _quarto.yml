# `make site` writes the notebooks as Markdown in _proc/, adds the sidebar to this file, and renders them there.
project:
  type: website
  output-dir: _site
  resources: [theme/*.js, theme/*.ttf]

format:
  html:
    theme: [cosmo, theme/fonts.scss]
    css: theme/styles.css
    filters: [theme/page.lua]
    html-math-method: mathml # the browser sets it, with no script
    html-table-processing: none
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
