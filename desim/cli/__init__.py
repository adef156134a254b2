"""Arguments in, tables out. Heavy imports wait until a command needs them."""

import os
import sys


def main() -> None:
    from desim.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and take cores from the kernel
    app(prog_name="desim")
