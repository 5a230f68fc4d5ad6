"""The motex command."""

import signal
import sys

from . import _motex


def main() -> int:
    # The command answers Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _motex.command(["motex", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
