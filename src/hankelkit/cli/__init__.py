"""The `hankelkit` command."""

import os
import signal
import sys
from collections.abc import Sequence

from hankelkit._errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2 for bad input, 130 for Ctrl-C, 141 for a closed pipe."""
    try:
        from hankelkit.cli.commands import run

        status = run(sys.argv[1:] if arguments is None else list(arguments))
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("out of memory; use a shorter window or horizon, or a part of the file")
    except KeyboardInterrupt:
        _fail("interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
        return 141
    except OSError as error:
        return _fail(f"{error.strerror or error}")
    return status


def _fail(message: str) -> int:
    from hankelkit.cli.console import note

    note(f"error: {message}")
    return 2
