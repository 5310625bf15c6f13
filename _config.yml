title: Seeing with Few Bits
author: The qmimo authors
copyright: ""
logo: _static/logo.svg
only_build_toc_files: true

execute:
  # tools/book/extension.py runs the notebooks, side by side and with a cache of its own.
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

html:
  favicon: _static/logo.svg
  use_multitoc_numbering: false

latex:
  use_jupyterbook_latex: false

sphinx:
  local_extensions:
    tools.book.extension: .
  config:
    # The whole list, so as to leave out Thebe, whose script fails on every page.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinx.ext.autodoc
      - sphinx.ext.mathjax
      - sphinx.ext.napoleon
      - sphinx-mathjax-offline
      - tools.book.extension
    project: Seeing with Few Bits
    language: en
    include_patterns: [chapters, chapters/*]
    html_context:
      subtitle: Belief propagation for MIMO detection with low-resolution converters
      default_mode: auto
    html_show_copyright: false
    html_theme_options:
      logo:
        text: Seeing with Few Bits
        alt_text: ""
      home_page_in_toc: true
      search_bar_text: Search the book
      use_fullscreen_button: false
      footer_content_items: [author.html]
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
    mathjax3_config:
      chtml: {matchFontHeight: false}
      options: {menuOptions: {settings: {inTabOrder: false}}}
    myst_heading_anchors: 4
    myst_dmath_double_inline: true
    myst_dmath_allow_labels: false
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    # A widget would otherwise load two scripts from the web.
    nb_ipywidgets_js: {}
    # A copied example is its code alone, without prompts and results.
    copybutton_prompt_text: ">>> |\\.\\.\\. "
    copybutton_prompt_is_regexp: true
    default_role: code
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_google_docstring: false
    # These two keep "mean, variance : ndarray" together as one entry.
    napoleon_use_param: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_rtype: false
