"""Errors that the command line reports in one message, without a traceback."""

import difflib
from collections.abc import Iterable


class MfzcimError(Exception):
    exit_status = 2


class InputError(MfzcimError, ValueError):
    """The caller's data, files or settings cannot be used."""


class ToolError(MfzcimError):
    """A compiler, header, library or optional package is missing or does not work."""


class CheckFailed(MfzcimError):
    """A verification ran and found a fault."""

    exit_status = 1


class DivergedError(MfzcimError):
    """The iteration blew up, so there is no answer to return."""

    exit_status = 1


class PrecisionWarning(UserWarning):
    """The design's number formats probably harmed a solve."""


def unknown(kind: str, given: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, suggesting the nearest one."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(str(given).casefold(), by_folded, n=1, cutoff=0.5)
    hint = f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {given!r}{hint} (known: {', '.join(by_folded.values())})")
