"""Sphinx's configuration. Its source folder is the top of the repository, so that the README is
a page too, and so that a link means the same on the site as in plain Markdown."""

import sys
from pathlib import Path

import solver_arrow

sys.path.insert(0, str(Path(__file__).parent))

project = "arrowbench"
release = solver_arrow.__version__

root_doc = "docs/index"
include_patterns = ["README.md", "docs/**.md"]
exclude_patterns = [".*", "build", "results"]
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "_generated",
    "_offline",
]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["mermaid"]
myst_heading_anchors = 6
smartquotes = False  # It would turn a flag's two hyphens into a dash.

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    "inherited-members": "ABC,BaseException,BaseModel,object,str",
}
autodoc_mock_imports = ["casadi"]
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"arrowbench {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_extra_path = ["index.html"]
html_math_renderer = "mathml"
