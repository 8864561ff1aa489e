"""One derived formula, which can print itself."""

from symdft.errors import UsageError
from symdft.printing.documents import json, latex, notebook, text
from symdft.printing.equation import Definition as Definition  # where pickles look for it
from symdft.printing.equation import Equation
from symdft.printing.programs import c, python


class Formula(Equation):
    """One formula with its parts named, as `Derivation.formula` returns it.

    Parameters
    ----------
    node, what : str
        The element that it is about, and which quantity it gives, such as "cdf".
    name, meaning : str
        Its left-hand side, and that in words.
    expression : sympy.Expr
        Its right-hand side, in the time t, the parameters and the names of `definitions`.
    definitions : tuple of (symbol, expression, meaning)
        The named parts. Each may use those before it.
    conditions : tuple of sympy relations
        What must hold of the parameters, such as that two rates differ.
    notes, warnings : tuple of str
        How to read it, and what was assumed of the model.
    cases : tuple of (when, formula)
        The formulas for values that the conditions leave out, each with the equations that say which.

    Examples
    --------
    >>> formula = symdft.derive(symdft.example("aes")).formula("cdf")
    >>> [definition.symbol for definition in formula.definitions]
    [R_WSP, F_CAN]
    """

    def format(self, form: str = "text") -> str:
        """The formula as `symdft derive` prints it.

        Parameters
        ----------
        form : {"text", "latex", "json", "python", "c"}
            LaTeX is a whole document, and Python and C are one function.

        Returns
        -------
        str

        Raises
        ------
        UsageError
            If the form is unknown, or its language lacks a function that the formula uses.

        Examples
        --------
        >>> print(symdft.derive(symdft.example("hcps")).formula().format().splitlines()[2].strip())
        F_System(t) = (1 - exp(-t))^12/3
        """

        printers = {"text": text, "latex": latex, "json": json, "python": python, "c": c}
        if form not in printers:
            raise UsageError(f'unknown format "{form}"', f"choose from {', '.join(printers)}")
        return printers[form](self._in_symbols(dict(self._own)))

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:

        return notebook(self._in_symbols(dict(self._own)))
