"""`symdft report`: all about a model in one HTML file."""

import math
from pathlib import Path

from symdft.commands import options
from symdft.commands.output import deliver, warn
from symdft.errors import UsageError


def report(
    model: options.Models,
    time: options.Time = None,
    output: options.Out = None,
    node: options.Node = None,
    settings: options.Settings = None,
    given: options.Given = None,
) -> None:
    """Write one self-contained HTML page. It has the tree, assumptions, formula, curves, importance and cuts."""
    from symdft.editor.question import Question
    from symdft.editor.report import report
    from symdft.model.tree import node_of

    at = options.read_time(time)
    if at == math.inf:
        raise UsageError("a report draws curves, so -t must be finite")
    if output and output.suffix.lower() == ".pdf":
        raise UsageError("a report is HTML", "end its name in .html, and print it from a browser for a PDF")
    options.check_target(model, output)
    tree = options.read_model(model)
    question = Question(tree, node_of(tree, node), at, options.read_settings(settings), given or ())
    deliver(report(question, ", ".join(Path(name).name for name in model if name != "-")), output)
    warn(question.life.warnings)
