"""The Java machine that runs MPXJ in this process, and the values that cross over."""

from __future__ import annotations

import threading
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from functools import cache
from typing import TYPE_CHECKING

from ....errors import InstanceError, missing_extra
from ....model.working_time import DAY, as_datetime, midnight

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ....boundaries import Java

_OPTIONS = (
    "-Xrs",  # Signals such as Ctrl-C stay Python's.
    # A file is read once, so a quick start counts for more than a high speed later.
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    # It needs no file or socket for debuggers.
    "-XX:-UsePerfData",
    "-XX:+DisableAttachMechanism",
    "-Djava.awt.headless=true",
    "-Duser.language=en",
    # Log4j complains unless it is told where to log.
    "-Dlog4j2.loggerContextFactory=org.apache.logging.log4j.simple.SimpleLoggerContextFactory",
    "-Dorg.apache.logging.log4j.simplelog.level=OFF",
)
_INSTALL_JAVA = (
    "Java 11 or later: run `sudo apt install default-jre-headless` on Debian or Ubuntu, or "
    "`conda install -c conda-forge openjdk`, or set JAVA_HOME to where Java is"
)
_USED_AFTER_READING = (
    "ProjectFile", "ProjectProperties", "ProjectCalendar", "Task", "Resource", "ResourceAssignment",
    "Relation", "Duration", "TimeUnit",
)  # fmt: skip
_EPOCH = midnight(date(1970, 1, 1))
SECONDS = 60  # in a minute
_LONGEST_CAUSE = 200  # characters
_in_use = threading.RLock()  # MPXJ's readers keep some state in their classes.


def start(purpose: str) -> None:
    """What is missing is the fault of this one file, and so must not end a sweep."""
    try:
        import jpype
        import mpxj  # noqa: F401, since importing it puts its archives on the class path
    except ImportError:
        raise InstanceError(str(missing_extra(purpose, "native"))) from None
    with _in_use:
        if jpype.isJVMStarted():
            return
        try:
            jpype.startJVM(*_OPTIONS, ignoreUnrecognized=True, interrupt=False)
        except (OSError, ValueError, RuntimeError):  # none was found, or one that is too old
            raise InstanceError(f"{purpose} needs {_INSTALL_JAVA}") from None
        if threading.current_thread() is not threading.main_thread():
            java_class("java.lang.Thread").detach()  # Java would wait for it at the exit, for ever.


@cache
def java_class(name: str) -> Java:
    import jpype

    return jpype.JClass(name)


def library(name: str) -> Java:
    """One of MPXJ's classes."""
    return java_class(f"org.mpxj.{name}")


@contextmanager
def guarded(failure: str) -> Iterator[None]:
    """Turns what Java throws into an error in words, and hides the traces that MPXJ prints."""
    system = java_class("java.lang.System")
    with _in_use:
        errors = system.err
        nowhere = java_class("java.io.OutputStream").nullOutputStream()
        system.setErr(java_class("java.io.PrintStream")(nowhere))
        try:
            yield
        except java_class("java.lang.Throwable") as thrown:
            raise InstanceError(f"{failure}: {cause_in_words(thrown)}") from None
        finally:
            system.setErr(errors)


def within(seconds: float, call: Callable[[], Java]) -> Java:
    """MPXJ may loop for ever on a damaged file. In a thread of its own it leaves Ctrl-C working."""
    outcome: Future[Java] = Future()
    threads = []

    def work() -> None:
        threads.append(java_class("java.lang.Thread").currentThread())
        try:
            outcome.set_result(call())
        except BaseException as thrown:
            outcome.set_exception(thrown)
        finally:
            java_class("java.lang.Thread").detach()

    threading.Thread(target=work, daemon=True).start()
    try:
        for name in _USED_AFTER_READING:  # JPype takes a while to wrap each, and can do it now.
            library(name)
        if wait([outcome], seconds).not_done:
            raise InstanceError(
                f"MPXJ has not got through the file in {seconds:.0f} s: it is damaged, as by a "
                "duration of millions of days"
            )
    finally:
        for thread in [] if outcome.done() else threads:
            with suppress(Exception):  # From Java 20 on, it runs until the process ends.
                thread.stop()
    return outcome.result()


def cause_in_words(thrown: Java) -> str:
    root = thrown
    while root.getCause() is not None:
        root = root.getCause()
    kind = str(root.getClass().getSimpleName())
    message = str(root.getMessage() or "")[:_LONGEST_CAUSE].rstrip(".")
    if "password" in message.lower() or kind == "EncryptedDocumentException":
        return "it is encrypted with a password, so save a copy without one"
    if kind in ("OutOfMemoryError", "StackOverflowError"):
        return "it is too large, or nested too deeply, for Java's memory"
    if kind == "SAXParseException":
        return f"it is damaged in line {root.getLineNumber()}: {message}"
    if kind in ("NumberFormatException", "DateTimeParseException", "MPXJException") and message:
        return f"it is damaged, or of a version that MPXJ does not know: {message}"
    return "it is damaged or truncated, or lacks a part that the format needs"


def moment_of(time: Java) -> int | None:
    """To the nearest minute."""
    if time is None:
        return None
    seconds = int(time.toEpochSecond(_utc()))
    return _EPOCH + (seconds + SECONDS // 2) // SECONDS


def java_time(moment: int) -> Java:
    time = as_datetime(moment)
    local = java_class("java.time.LocalDateTime")
    return local.of(time.year, time.month, time.day, time.hour, time.minute)


def day_of(day: Java) -> int:
    return _EPOCH // DAY + int(day.toEpochDay())


def java_day(day: int) -> Java:
    own = date.min + timedelta(day)
    return java_class("java.time.LocalDate").of(own.year, own.month, own.day)


def items(collection: Java) -> list[Java]:
    """This takes fewer calls into Java than an iterator does."""
    array = collection.toArray()
    return [array[i] for i in range(len(array))]


@cache
def _utc() -> Java:
    return java_class("java.time.ZoneOffset").UTC
