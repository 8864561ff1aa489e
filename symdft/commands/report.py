"""`symdft report`: all about a model in one HTML file."""

import math
from pathlib import Path

from symdft.commands.options import (
    Given,
    Model,
    Node,
    Out,
    Settings,
    Time,
    check_target,
    read_model,
    read_settings,
    read_time,
)
from symdft.commands.output import deliver, warn
from symdft.errors import UsageError


def report(
    model: Model,
    time: Time = None,
    output: Out = None,
    node: Node = None,
    settings: Settings = None,
    given: Given = None,
) -> None:
    """Write one self-contained HTML page: tree, assumptions, formula, curves, MTTF and importance."""
    from symdft.editor.question import Question
    from symdft.editor.report import report

    at = read_time(time)
    if at == math.inf:
        raise UsageError("a report draws curves, so -t must be finite")
    if output and output.suffix.lower() == ".pdf":
        raise UsageError("a report is HTML; end its name in .html, and print it from a browser for a PDF")
    check_target(model, output)
    tree = read_model(model)
    question = Question(tree, node or tree.top, at, read_settings(settings), given or ())
    deliver(report(question, "" if model == "-" else Path(model).name), output)
    warn(question.life.warnings)
