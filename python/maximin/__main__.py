"""The `maximin` command, which the package installs. `python -m maximin` is the same."""

import signal
import sys

from . import _native


def main() -> int:
    # Python's own handler would only act once the command has returned.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # With -P, a folder called maximin in the working directory is not taken for the package.
    return _native.main([sys.executable, "-P", "-m", "maximin"], sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
