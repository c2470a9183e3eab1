"""The `siwcad` command. It imports next to nothing until it can stop cleanly on Ctrl-C."""

import gc
import os
import signal
import sys
from typing import Any

INTERRUPTED = 130


def _terminate(number: int, frame: Any) -> None:
    raise SystemExit(128 + number)  # unwinds, so that child processes and scratch files go too


def _leave(number: int, frame: Any) -> None:
    os._exit(INTERRUPTED)  # nothing has been written yet, and an import may swallow an exception


def _on_interrupt(handler: Any) -> None:
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, handler)


def main() -> None:
    """Run the command line."""
    interrupts = []

    def interrupt(number: int, frame: Any) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    _on_interrupt(_leave)
    # Imports make many objects and no garbage; sweeping them costs a tenth of a quick build.
    gc.set_threshold(200_000)
    signal.signal(signal.SIGTERM, _terminate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console has no εr
    from siwcad.cli.commands import application, run

    app = application(sys.argv[1:])
    try:
        _on_interrupt(interrupt)
        run(app)
    except BaseException:
        if interrupts:  # a library that is being imported may turn Ctrl-C into an ImportError
            raise SystemExit(INTERRUPTED) from None
        raise
    finally:
        gc.freeze()  # spares the interpreter a last sweep on its way out
