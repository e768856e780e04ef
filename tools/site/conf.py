"""The settings of Sphinx."""

project = "rsf"
extensions = ["myst_parser", "tools.site.anchors", "tools.site.formulas", "tools.site.navigation"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 6
# As on GitHub, the dollars in "$5 or $6" open no formula.
myst_dmath_allow_space = False
myst_dmath_allow_digits = False
smartquotes = False  # it would turn the two hyphens of an option into a dash

html_theme = "furo"
html_title = "The rsf manual"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = False
