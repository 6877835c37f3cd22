"""The script that stands between syncd and a target's program, so that the program never outlives syncd.

Suppose that syncd is killed while the program is slow to add ann. The next syncd removes her, and then the
old program adds her. To prevent that, this holds one end of a socket, and ends its whole process group when
syncd's end closes. It also tells syncd over that socket how the program ended.

Its arguments are the socket's descriptor and the command. It runs without syncd's packages.
"""

import os
import signal
import sys
from _thread import start_new_thread  # `threading` is slow to import, and this starts for every request


def _run_and_report(line: int, command: list[str]) -> None:
    # Blocked and ignored signals are inherited, and syncd has both.
    catchable = signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}
    try:
        child = os.posix_spawn(command[0], command, os.environ, setsigmask=(), setsigdef=catchable)
    except OSError as error:
        report = f"errno {error.errno}"
    else:
        report = f"exit {os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])}"
    os.write(line, report.encode())


def main() -> None:
    line = int(sys.argv[1])
    os.set_inheritable(line, False)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # while it is ignored, exit codes are thrown away
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())  # scripts tidy up with `kill 0`
    try:
        start_new_thread(_run_and_report, (line, sys.argv[2:]))
        os.read(line, 1)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
