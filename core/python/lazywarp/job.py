"""Starts a program, follows what it says, and stops it in good order."""
import os
import re
import signal
import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import FrameType

from .errors import Error, UsageError

# A model may print without end, so only this many of the last lines of standard error are kept.
MOST_LINES = 10_000
# If a program fails without a message, this many of its last lines stand in for one.
LINES_IN_ERROR = 20
# The program's exit status when it has refused an option or an input file.
USAGE_STATUS = 2
# Open MPI 4 and 5 are to allow more ranks than cores, and to add no words of their own to an error.
MPI_DEFAULTS = {"OMPI_MCA_rmaps_base_oversubscribe": "1", "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
                "OMPI_MCA_orte_execute_quiet": "1"}


@dataclass
class Outcome:
    """How a program has ended, and what it has written."""

    # The exit status, or the negated number of the signal that has ended it.
    status: int = 0
    output: str = ""
    # The last lines of standard error before the program's message of an error.
    log: deque[str] = field(default_factory=lambda: deque(maxlen=MOST_LINES))
    # The lines from that message on.
    error_lines: list[str] = field(default_factory=list)
    is_interrupted: bool = False

    def error(self) -> Error:
        """The exception to raise for a program that has failed."""
        if not self.error_lines:
            ending = f"status {self.status}" if self.status > 0 else f"signal {-self.status}"
            return Error("\n".join([f"the program ended with {ending}", *list(self.log)[-LINES_IN_ERROR:]]))
        kind = UsageError if self.status == USAGE_STATUS else Error
        return kind("\n".join(self.error_lines).rstrip())


class Job:
    """One start of `program`, by a command that may have a launcher in front.

    `on_line` gets each line of standard error as it comes, up to the message of an error.
    """

    def __init__(self, command: Sequence[str], program: str, on_line: Callable[[str], None]) -> None:
        self.command = command
        # The message of a crash comes without the program's name.
        self.error_prefix = re.compile(f"^({re.escape(os.path.basename(program))}: )?error: ")
        self.on_line = on_line
        self.outcome = Outcome()
        self.process: subprocess.Popen[str] | None = None

    def run(self) -> Outcome:
        """Starts the program, and waits for it.

        Ctrl-C only tells the program to stop, so that none of what it says on its way out is lost.
        """
        takes_ctrl_c = (threading.current_thread() is threading.main_thread()
                        and signal.getsignal(signal.SIGINT) is signal.default_int_handler)
        if takes_ctrl_c:
            signal.signal(signal.SIGINT, self.on_ctrl_c)
        try:
            self.follow()
        finally:
            if takes_ctrl_c:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        return self.outcome

    def on_ctrl_c(self, _number: int, _frame: FrameType | None) -> None:
        # The first Ctrl-C sends SIGUSR1, which mpirun passes on. A second sends SIGTERM, on which it kills its ranks.
        if self.process is not None:
            self.process.send_signal(signal.SIGTERM if self.outcome.is_interrupted else signal.SIGUSR1)
        self.outcome.is_interrupted = True

    def follow(self) -> None:
        # Standard output goes to a file, so that the program cannot block on it while standard error is being read.
        with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as output:
            try:
                # In a session of its own, the terminal's Ctrl-C does not reach it.
                self.process = subprocess.Popen(
                    self.command, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.PIPE, encoding="utf-8",
                    errors="replace", env=MPI_DEFAULTS | dict(os.environ), start_new_session=True)
            except OSError as error:
                raise UsageError(f"cannot start {self.command[0]}: {error.strerror}") from error
            with self.process as process:
                try:
                    # Ctrl-C may have come before there was a process to tell.
                    if self.outcome.is_interrupted:
                        process.terminate()
                    for line in process.stderr or ():
                        self.take_line(line.rstrip("\n"))
                except BaseException:
                    process.terminate()
                    raise
            self.outcome.status = process.returncode
            output.seek(0)
            self.outcome.output = output.read()

    def take_line(self, line: str) -> None:
        if self.outcome.error_lines or self.error_prefix.match(line):
            self.outcome.error_lines.append(self.error_prefix.sub("", line))
        else:
            self.outcome.log.append(line)
            self.on_line(line)
