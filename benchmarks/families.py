"""Families of models of any size, as Galileo text that Storm and symdft read alike. No two parts share a rate."""

from collections.abc import Callable, Iterable


def _model(gates: Iterable[str]) -> str:
    """The first gate is the top, and every input that is not a gate is a part."""
    rows = [gate.split() for gate in gates]
    defined = {row[0] for row in rows}
    parts = dict.fromkeys(name for row in rows for name in row[2:] if name not in defined)
    lines = [f'toplevel "{rows[0][0]}";']
    lines += [f'"{name}" {kind} ' + " ".join(f'"{child}"' for child in inputs) + ";" for name, kind, *inputs in rows]
    lines += [f'"{name}" lambda={0.05 + (index * 7919 % 9973) / 1e5:.5f} dorm=0.5;' for index, name in enumerate(parts)]
    return "\n".join(lines) + "\n"


def _names(prefix: str, size: int) -> str:
    return " ".join(f"{prefix}{i}" for i in range(size))


def modules(size: int) -> str:
    """Independent subsystems in series, each with a shared spare and a PAND."""
    gates = [f"T or {_names('M', size)}"]
    for i in range(size):
        gates += [f"M{i} or P{i} Q{i}", f"P{i} and G{i} H{i}", f"G{i} wsp A{i} S{i}", f"H{i} wsp B{i} S{i}"]
        gates += [f"Q{i} pand C{i} D{i}"]
    return _model(gates)


def pool(size: int) -> str:
    """Units that share two spares; the system needs all but one of them."""
    return _model([f"T 2of{size} {_names('G', size)}", *(f"G{i} wsp A{i} S R" for i in range(size))])


def cascade(size: int) -> str:
    """PANDs in a chain, each over the last and a redundant pair."""
    gates = [f"P{i} pand P{i + 1} G{i}" for i in range(size)]
    return _model([*gates, *(f"G{i} and A{i} B{i}" for i in range(size))])


def supply(size: int) -> str:
    """Units with a spare each, in two banks whose primaries hang on a common supply."""
    gates = [f"T {size // 2}of{size} {_names('G', size)}", *(f"G{i} wsp A{i} S{i}" for i in range(size))]
    return _model(gates + [f"F{k} fdep X{k} " + " ".join(f"A{i}" for i in range(k, size, 2)) for k in (0, 1)])


def ring(size: int) -> str:
    """A ring of units with a spare each, which fails when two neighbours have."""
    pairs = [f"N{i} and G{i} G{(i + 1) % size}" for i in range(size)]
    return _model([f"T or {_names('N', size)}", *pairs, *(f"G{i} wsp A{i} S{i}" for i in range(size))])


FAMILIES: dict[Callable[[int], str], tuple[int, ...]] = {
    modules: (2, 4, 40),
    pool: (4, 8, 12, 20, 40),
    cascade: (2, 5, 8, 10),
    supply: (4, 8, 12),
    ring: (4, 8, 16),
}

# Solved before each measurement, so that a tool has imported all that it needs.
WARM_UP = """toplevel "W";
"W" 2of3 "U" "V" "Y";
"U" wsp "a" "s";
"V" wsp "b" "s";
"Y" or "Z" "d" "e";
"Z" pand "c" "d";
"F" fdep "e" "c";
"a" lambda=3.0625 dorm=1;
"b" lambda=5.0625 dorm=1;
"c" lambda=7.0625 dorm=1;
"d" lambda=11.0625 dorm=1;
"e" lambda=17.0625 dorm=1;
"s" lambda=13.0625 dorm=0.25;
"""
