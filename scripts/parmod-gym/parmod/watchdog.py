"""Ends the process whose id it is given, once its own stdin closes. It is run as a program.

The system closes that pipe however the script at the other end dies, even by SIGKILL.
"""

import os
import signal
import sys
import time
from contextlib import suppress

TICK = 0.1


def main(process: int, grace: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a console of Windows sends it to all
    sys.stdin.buffer.read()
    with suppress(OSError):  # the process has ended
        os.kill(process, signal.SIGTERM)  # on which a run is saved; on Windows it is final
        if os.name == "posix":
            for _ in range(round(grace / TICK)):
                time.sleep(TICK)
                os.kill(process, 0)
            os.kill(process, signal.SIGKILL)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
