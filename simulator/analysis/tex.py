"""Text that TeX prints as it stands."""

import re

_GREEK = zip(
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
    re.findall(
        r"\w+",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
        "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
    ),
    strict=True,
)
_MATHEMATICS = {
    **{letter: rf"\{name}" for letter, name in _GREEK},
    **{"<": "<", ">": ">", "|": "|", "−": "-", "±": r"\pm", "≤": r"\leq", "≥": r"\geq"},
    **{"≈": r"\approx", "∞": r"\infty", "ℓ": r"\ell"},
}
_SIGNS = {
    **{sign: rf"\{sign}" for sign in "#$%&_{}"},
    **{sign: f"${command}$" for sign, command in _MATHEMATICS.items()},
    **{
        "\\": r"\textbackslash{}",
        "~": r"\~{}",
        "^": r"\^{}",
        "`": r"\`{}",
        '"': r"\texttt{\char34}",
    },
}


def as_tex(text: str) -> str:
    escaped = "".join(_SIGNS.get(sign, sign) for sign in text)
    return re.sub("-(?=-)", "-{}", escaped)  # or TeX would join them into a dash
