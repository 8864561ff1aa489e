"""The process that runs the editor's analyses: a question on each line of input, an answer on each line of output."""

import json
import os
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import Any

from symdft import SymdftError
from symdft.editor.answers import answer


def reply(question: dict[str, Any]) -> dict[str, Any]:
    try:
        return answer(**question)
    except SymdftError as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": "The analysis ran out of memory; select a smaller part of the tree."}
    except Exception as error:
        traceback.print_exc()
        return {"error": f"symdft failed here ({type(error).__name__}); the terminal has the details."}


def main() -> None:
    lines: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin.buffer:
            lines.put(line)
        os._exit(0)  # the server has gone, so stop even in the middle of an analysis

    threading.Thread(target=listen, daemon=True).start()
    answers, sys.stdout = sys.stdout, sys.stderr
    while True:
        print(json.dumps(reply(json.loads(lines.get()))), file=answers, flush=True)


if __name__ == "__main__":
    main()
