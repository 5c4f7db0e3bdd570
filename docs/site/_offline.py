"""Renders equations as MathML and diagrams as SVG, so that the site needs no network."""

from functools import cache
from importlib import metadata

import mermaidx
import quickjs
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.writers.html5 import HTML5Translator


class _Mermaid(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        svg = mermaidx.render("\n".join(self.content)).svg()
        return [nodes.raw("", f'<div class="diagram">{svg}</div>', format="html")]


@cache
def _katex() -> quickjs.Function:
    """KaTeX's script, from an extension that would itself need Node.js and remote fonts."""
    script = metadata.distribution("sphinxcontrib-katex").locate_file("sphinxcontrib/katex.min.js")
    render = r"""function render(tex, displayMode) {
        // Browsers space KaTeX's left and right bars as if they were relations.
        tex = tex.replace(/\\[lr]([vV]ert)/g, "\\$1");
        // normalize() joins the pieces of a long string, which Python cannot take otherwise.
        return katex.renderToString(tex, {output: "mathml", displayMode}).normalize();
    }"""
    return quickjs.Function("render", f"{script.read_text(encoding='utf-8')}\n{render}")


def _inline_math(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(_katex()(node.astext(), False))
    raise nodes.SkipNode


def _equation(writer: HTML5Translator, node: nodes.math_block) -> None:
    mathml = _katex()(node.astext(), True)
    writer.body.append(f'<div class="equation">{mathml}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_directive("mermaid", _Mermaid)
    app.add_html_math_renderer("mathml", (_inline_math, None), (_equation, None))
