"""The `metacomp` program: it finds the commands, and turns failures into messages and exit statuses."""

import atexit
import contextlib
import importlib
import inspect
import os
import pkgutil
import sys
import traceback
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from metacomp.cli import commands
from metacomp.cli.terminal import note, reserving_stdout
from metacomp.errors import InputError, MetacompError, MetacompWarning

FAILURE, BAD_INPUT, INTERRUPTED = 1, 2, 130

_ORDER = (
    "run",
    "ablate",
    "tune",
    "study",
    "report",
    "export",
    "reproduce",
    "analyse",
    "list",
    "show",
    "check",
    "trace",
    "new",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"metacomp {version('metacomp')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    debug: Annotated[
        bool,
        typer.Option("--debug", help="Show the whole traceback of a failure. It works with every command."),
    ] = False,
) -> None:
    """Compose metaheuristics from small plugins, run them compiled, and measure which part helps."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=(*_ORDER, *names).index):
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, no_args_is_help=True, short_help=command.info.help)
            for each in command.registered_commands:
                assert each.callback
                each.short_help = each.callback.__doc__
                each.callback = reserving_stdout()(inspect.unwrap(each.callback))
        else:
            if name != "export":  # It runs none of the user's code, and may be told to write to /dev/stdout.
                command = reserving_stdout()(command)
            # A list of commands would otherwise cut the sentence short.
            app.command(name, short_help=command.__doc__)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and give its exit status."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            build_app()([argument for argument in given if argument != "--debug"], prog_name="metacomp")
        except SystemExit as leave:
            return leave.code if isinstance(leave.code, int) else int(leave.code is not None)
        except KeyboardInterrupt:
            return INTERRUPTED
        except Exception as error:
            _show_failure(error, debug="--debug" in given)
            return BAD_INPUT if isinstance(error, InputError) else FAILURE
        finally:
            if arguments is None:
                atexit.register(_close_results)
    return 0


def _close_results() -> None:
    """What compiled code has printed may wait in its buffer until the process ends."""
    with contextlib.suppress(OSError):
        sys.stdout.flush()
        os.dup2(2, 1)


def _show_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    ours = issubclass(category, MetacompWarning)
    note(f"note: {message}" if ours else f"{filename}:{lineno}: {category.__name__}: {message}")


def _show_failure(error: Exception, debug: bool) -> None:
    if debug:
        traceback.print_exception(error)
        return
    frames = _users_frames(error.__cause__ or error) or _users_frames(error)
    if frames:
        note("Traceback (most recent call last):\n" + "".join(traceback.format_list(frames)).rstrip())
    if isinstance(error, MetacompError):
        note("\n".join([f"error: {error}", *getattr(error, "__notes__", ())]))
    else:
        note("error: " + "".join(traceback.format_exception_only(error)).rstrip())
        if not frames and not isinstance(error, OSError | SyntaxError):
            note("Add --debug to see where it happened.")


def _users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """The traceback from the first frame that is neither metacomp's nor a library's, without metacomp's."""
    package = Path(__file__).parent.parent
    ours = (str(package), str(package.parent / "plugins"), os.path.dirname(os.__file__), "<")
    frames = traceback.extract_tb(error.__traceback__)
    for index, frame in enumerate(frames):
        if not frame.filename.startswith(ours) and "site-packages" not in frame.filename:
            return [later for later in frames[index:] if not later.filename.startswith(ours[:2])]
    return []
