"""The theorems, each checked on symdft's own CPDs by its own eliminator.

A file states its claims and yields the equations that make up each. `symdft verify` reduces them.
"""

from symdft.network.checks.claims import Claim

from . import (
    fast_rules,
    laws,
    limits,
    misprints,
    numerics,
    rewritings,
    simplification,
    theorem_1,
    theorem_2,
    theorem_3,
    theorem_4,
)


def claims() -> list[Claim]:
    files = (
        theorem_1,
        theorem_2,
        theorem_3,
        theorem_4,
        limits,
        laws,
        simplification,
        fast_rules,
        rewritings,
        numerics,
        misprints,
    )
    return [claim for file in files for claim in file.claim]
