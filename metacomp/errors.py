"""The exceptions that metacomp raises on purpose, and help with wording them."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class MetacompError(Exception):
    """A failure whose message is all that the user needs. The command line exits with status 1."""


class InputError(MetacompError, ValueError):
    """Bad input. The message says where, what was given and what is allowed. The exit status is 2."""


class PluginError(MetacompError):
    """A plugin broke its contract or raised during a run. The message names the plugin and the hook."""


class MetacompWarning(UserWarning):
    """Something that the user should know once, although the run continues."""


def warn(news: str) -> None:
    """Give a MetacompWarning at the line of the user's code that called metacomp."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("metacomp.", "attr.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(news, MetacompWarning, stacklevel=level)


def suggest(given: str, choices: Iterable[str]) -> str:
    """Finish an error message with the nearest valid name or, when none is near, with the choices."""
    names = sorted(choices)
    # difflib rates two swapped letters, the commonest slip, as far apart.
    shuffled = [name for name in names if len(name) == len(given) and sorted(name) == sorted(given.lower())]
    if near := shuffled or difflib.get_close_matches(given.lower(), names, n=1):
        return f"did you mean {near[0]!r}?"
    if not names:
        return "there are none"
    return "the choices are " + ", ".join(names[:30]) + (", …" if len(names) > 30 else "")


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(
        f'{purpose} needs the {extra!r} extra; in a clone of metacomp run: pip install ".[{extra}]"'
    )
