"""Former names of what `model.lifetimes` now holds, until their users have switched."""

from operator import attrgetter, methodcaller

from symdft.model.lifetimes import NEVER, Aged, Lifetime, Scaled, aged, scaled

__all__ = ["NEVER", "Aged", "Scaled", "aged", "scaled"]

canonical = methodcaller("canonical")
mass_at_zero, has_atoms, end_of = attrgetter("mass_at_zero"), attrgetter("has_atoms"), attrgetter("end")
is_settled_at_start, may_end_unseen = attrgetter("is_settled_at_start"), attrgetter("may_end_unseen")
is_users_own = attrgetter("is_users_own")


def is_bounded(law: Lifetime) -> bool:
    return law.end is not None
