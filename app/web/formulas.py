"""Typeset formulas as MathML, which browsers draw with no script and no font from outside."""

from functools import cache

from markupsafe import Markup

WORKING = {
    "A": r"A = \frac{\partial F}{\partial X}",
    "P": r"P = \sigma_0^2 \, \Sigma_{L_b}^{-1}",
    "L": r"L = L_b - A_c X_c",
    "N": r"N = A^{T} P A",
    "U": r"U = A^{T} P L",
    "X": r"X = N^{-1} U",
    "V": r"V = A X - L",
    "MVC_X": r"\Sigma_X = \hat{\sigma}_0^2 \, N^{-1}",
    "MVC_La": r"\Sigma_{L_a} = A \, \Sigma_X A^{T}",
    "MVC_V": r"\Sigma_V = \hat{\sigma}_0^2 \, P^{-1} - \Sigma_{L_a}",
}
LINEARISED = {"X0": r"X_0", "L": r"L = L_b - F(X_0)"}
"""What differs where the model is not linear."""


@cache
def formula(*latex: str) -> Markup:
    """One or more formulas in a row that wraps. The LaTeX is ours, never a user's."""
    from latex2mathml.converter import convert

    return Markup(
        '<div class="formula">' + "".join(convert(part, display="block") for part in latex) + "</div>"
    )
