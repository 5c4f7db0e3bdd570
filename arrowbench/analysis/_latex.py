"""Text as LaTeX reads it."""

import re

_MEANINGS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    # After the end of a row, these would be its arguments.
    **{"[": "{[}", "*": "{*}"},
    **{"×": r"$\times$", "–": "--", "−": "$-$", "→": r"$\to$", "µ": r"$\mu$"},
}


def escape(text: str) -> str:
    return re.sub(r"\s+", " ", text).translate(str.maketrans(_MEANINGS))
