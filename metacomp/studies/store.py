"""The SQLite file in a study's folder, which keeps every run ever made there."""

import contextlib
import json
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, Self

from metacomp.errors import InputError, MetacompError, warn
from metacomp.recipes.library import Documents, format_1_recipes
from metacomp.studies.layout import Cell, Layout
from metacomp.studies.stored_run import Run

FILE_NAME = "study.sqlite"
FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"mcmp")
_SCHEMA = f"""
BEGIN;
CREATE TABLE study (id INTEGER PRIMARY KEY CHECK (id = 1), layout TEXT NOT NULL);
CREATE TABLE setups (setup TEXT PRIMARY KEY, description TEXT NOT NULL);
CREATE TABLE environments (id INTEGER PRIMARY KEY, versions TEXT NOT NULL UNIQUE);
CREATE TABLE runs (
    setup TEXT NOT NULL, seed INTEGER NOT NULL, fun REAL, nfev INTEGER NOT NULL, nit INTEGER NOT NULL,
    success INTEGER NOT NULL, failed INTEGER NOT NULL, message TEXT NOT NULL, seconds REAL NOT NULL,
    x BLOB NOT NULL, curve BLOB NOT NULL, environment INTEGER NOT NULL REFERENCES environments,
    PRIMARY KEY (setup, seed)
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
COMMIT;
"""
_TO_FORMAT_2 = """
ALTER TABLE runs ADD COLUMN violation REAL;
ALTER TABLE runs ADD COLUMN early BLOB NOT NULL DEFAULT x'';
CREATE TABLE unfinished (id INTEGER PRIMARY KEY CHECK (id = 1), layout TEXT NOT NULL);
CREATE TABLE recipes (name TEXT PRIMARY KEY, document TEXT NOT NULL);
PRAGMA user_version = 2
"""
_COLUMNS_OF_FORMAT_1 = Run._fields[:11]


class Store:
    """An open store. Any number may read it while one writes; each write is a transaction of its own."""

    def __init__(self, folder: Path, *, write: bool = False) -> None:
        self.path = folder / FILE_NAME
        self._writes = write
        self._damaged: set[tuple[str, int]] = set()
        self._resources = contextlib.ExitStack()
        try:
            with self._explained():
                if write:
                    self._lock(folder)
                elif not self.path.is_file():
                    raise self._no_study()
                self._db = self._connect(self.path, timeout=60)
                self._check_format(write)
        except BaseException:
            self._resources.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def begin(self, layout: Layout) -> None:
        """Note a study that is under way. Readers see it once it has as many runs as the one before."""
        shown = self.layout() if self.layouts() else None
        with self._explained(), self._db:
            if shown:
                self._db.execute("REPLACE INTO study VALUES (1, ?)", (shown.to_json(),))
            self._db.execute(
                f"REPLACE INTO {'unfinished' if shown else 'study'} VALUES (1, ?)", (layout.to_json(),)
            )

    def save_layout(self, layout: Layout) -> None:
        """Make this the study that readers see."""
        with self._explained(), self._db:
            self._db.execute("REPLACE INTO study VALUES (1, ?)", (layout.to_json(),))
            self._db.execute("DELETE FROM unfinished")

    def save_setups(self, descriptions: Mapping[str, str]) -> None:
        with self._explained(), self._db:
            self._db.executemany("REPLACE INTO setups VALUES (?, ?)", descriptions.items())

    def save_recipes(self, documents: Documents) -> None:
        with self._explained(), self._db:
            self._insert_recipes(documents)

    def save_runs(self, runs: Iterable[Run], versions: Mapping[str, str]) -> None:
        text = json.dumps(versions, sort_keys=True)
        with self._explained(), self._db:
            self._db.execute("INSERT OR IGNORE INTO environments (versions) VALUES (?)", (text,))
            [(environment,)] = self._query("SELECT id FROM environments WHERE versions = ?", text)
            self._db.executemany(
                f"REPLACE INTO runs ({self._columns}, environment) VALUES ({'?, ' * len(Run._fields)}?)",
                [(*run, environment) for run in runs],
            )

    def layouts(self) -> list[Layout]:
        """The last study, and after it one that has been begun since, as far as there are any."""
        tables = ["study", "unfinished"][: self._version]
        return [
            Layout.from_json(text) for it in tables for (text,) in self._query(f"SELECT layout FROM {it}")
        ]

    def layout(self) -> Layout:
        """The latest study, unless it is unfinished and has fewer runs to show than the one before."""
        if not (layouts := self.layouts()):
            raise self._no_study()
        if len(layouts) == 1 or self._showable(layouts[1]) >= self._showable(layouts[0]):
            return layouts[-1]
        if not self._writes:
            warn(
                f"a later study in {self.path.parent} is unfinished, so these are the results of the one before; "
                "start it again to continue"
            )
        return layouts[0]

    def finished_seeds(self, layout: Layout) -> int:
        """How many seeds, from the first, every cell has: only those can be compared fairly."""
        stored = (self.stored(cell, layout, or_failed=True) for cell in layout.cells)
        return min(min(set(range(len(done) + 1)).difference(done)) for done in stored)

    def recipes(self) -> Documents:
        """The built-in recipes that studies here have used, as they then were."""
        if self._version == 1:
            return format_1_recipes()
        return {name: json.loads(text) for name, text in self._query("SELECT * FROM recipes")}

    def setups(self) -> dict[str, str]:
        """The description of each, from the one that was used longest ago."""
        return dict(self._query("SELECT setup, description FROM setups ORDER BY rowid"))

    def setup(self, setup: str) -> dict[str, Any]:
        return dict(json.loads(self._query("SELECT description FROM setups WHERE setup = ?", setup)[0][0]))

    def count(self, setup: str | None = None) -> int:
        """How many runs there are, of one setup or of all."""
        where, given = ("WHERE setup = ?", [setup]) if setup else ("", [])
        return self._query(f"SELECT count(*) FROM runs {where}", *given)[0][0]

    def present(self, cell: Cell, layout: Layout) -> int:
        """How many of a cell's runs have a row, be it failed or damaged."""
        return sum(count for (count,) in self._select("count(*)", cell, layout))

    def runs(self, cell: Cell, layout: Layout) -> list[Run]:
        """A cell's stored runs, in the order of their seeds. A damaged one is named, and left out."""
        runs = sorted(
            (Run(*row) for row in self._select(self._columns, cell, layout)), key=lambda run: run.seed
        )
        whole = [run for run in runs if run.is_whole()]
        if len(whole) < len(runs):
            self._name_damage({run[:2] for run in runs} - {run[:2] for run in whole}, cell, layout)
        return whole

    def stored(self, cell: Cell, layout: Layout, *, or_failed: bool) -> list[int]:
        """Which of a cell's runs are stored, counting from 0."""
        return [run.seed - layout.seed for run in self.runs(cell, layout) if or_failed or not run.failed]

    def find(self, keys: Iterable[tuple[str, int]]) -> dict[tuple[str, int], Run]:
        """Those of these runs that are stored whole, by setup and seed."""
        query = f"SELECT {self._columns} FROM runs WHERE setup = ? AND seed = ?"
        return {key: run for key in keys for row in self._query(query, *key) if (run := Run(*row)).is_whole()}

    def some_runs(self, setup: str, most: int) -> list[Run]:
        """Whole runs that did not fail."""
        rows = self._query(
            f"SELECT {self._columns} FROM runs WHERE setup = ? AND NOT failed LIMIT ?", setup, most
        )
        return [run for row in rows if (run := Run(*row)).is_whole() and run.nfev]

    def first_and_last(self, setups: Iterable[str]) -> list[Run]:
        """Of these setups' whole runs that did not fail, the earliest and the latest to be stored."""
        query = "SELECT rowid FROM runs WHERE setup = ? AND NOT failed AND nfev > 0"
        rows = sorted(row for setup in setups for (row,) in self._query(query, setup))
        query = f"SELECT {self._columns} FROM runs WHERE rowid = ?"
        ends = ((Run(*self._query(query, row)[0]) for row in order) for order in (rows, rows[::-1]))
        return list(dict.fromkeys(run for runs in ends for run in islice(filter(Run.is_whole, runs), 1)))

    def environments(self, layout: Layout) -> list[dict[str, str]]:
        """The sets of software versions that made a study's runs."""
        used = {row[0] for cell in layout.cells for row in self._select("DISTINCT environment", cell, layout)}
        rows = self._query("SELECT id, versions FROM environments ORDER BY id")
        return [json.loads(versions) for key, versions in rows if key in used]

    @property
    def _columns(self) -> str:
        return ", ".join(_COLUMNS_OF_FORMAT_1 if self._version == 1 else Run._fields)

    def _showable(self, layout: Layout) -> int:
        return self.finished_seeds(layout) * len(layout.cells)

    def _name_damage(self, runs: set[tuple[str, int]], cell: Cell, layout: Layout) -> None:
        for _, seed in sorted(runs - self._damaged):
            run = f"{layout.variants[cell.variant].name} on {layout.cases[cell.case].label}, seed {seed}"
            cure = "it is made again" if self._writes else "start the study again to repeat that run"
            news = f"{self.path}: the stored curve or point of the run of {run} is damaged; {cure}"
            warn(news)
        self._damaged |= runs

    def _insert_recipes(self, documents: Documents) -> None:
        rows = [(name, json.dumps(document)) for name, document in documents.items()]
        self._db.executemany("INSERT OR IGNORE INTO recipes VALUES (?, ?)", rows)

    def _select(self, columns: str, cell: Cell, layout: Layout) -> Iterator[Any]:
        query = f"SELECT {columns} FROM runs WHERE setup = ? AND seed BETWEEN ? AND ? AND (seed - ?) % ? = ?"
        first, last = layout.seed, layout.seed + layout.runs - 1
        for place, setup in enumerate(cell.setups):
            yield from self._query(query, setup, first, last, first, len(cell.setups), place)

    def _query(self, query: str, *parameters: object) -> list[Any]:
        with self._explained():
            return self._db.execute(query, parameters).fetchall()

    def _connect(self, path: Path, timeout: float) -> sqlite3.Connection:
        # The default rollback journal stays: a write-ahead log does not work on a cluster's network disk.
        return self._resources.enter_context(contextlib.closing(sqlite3.connect(path, timeout=timeout)))

    def _lock(self, folder: Path) -> None:
        """Hold a transaction on an empty database: a portable lock, and one that ends with its process."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{folder} cannot hold a study: a file is in the way; name a folder") from None
        except OSError as error:
            raise MetacompError(f"cannot make the folder {folder}: {error.strerror}") from error
        try:
            lock = self._connect(folder / ".lock", timeout=0)
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            _require_locks(folder)
            raise MetacompError(
                f"another study is writing to {folder}; wait for it to end, or use another folder"
            ) from None

    def _check_format(self, write: bool) -> None:
        if is_new := not self._query("SELECT 1 FROM sqlite_master"):
            if not write:
                raise self._no_study()
            self._db.executescript(_SCHEMA)
        if self._query("PRAGMA application_id") != [(_APPLICATION_ID,)]:
            raise self._foreign()
        [(version,)] = self._query("PRAGMA user_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {version} and this metacomp reads up to {FORMAT_VERSION}; upgrade it"
            )
        if write and version == 1:  # A reader takes a store as it is.
            with self._db:
                self._db.execute("BEGIN")
                for statement in _TO_FORMAT_2.split(";"):
                    self._db.execute(statement)
                self._insert_recipes({} if is_new else format_1_recipes())
        self._version: int = FORMAT_VERSION if write else version

    def _no_study(self) -> InputError:
        return InputError(f"{self.path.parent} holds no study; give the folder that a study had as its --out")

    def _foreign(self) -> InputError:
        return InputError(f"{self.path} is not a metacomp store; it was left as it is, so use another folder")

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise self._foreign() from error
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR):
                _require_locks(self.path.parent)
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise MetacompError(
                    f"cannot write to {self.path}: {error}. Every run saved so far is safe; "
                    "free some space and start the study again to continue from there"
                ) from error
            raise MetacompError(f"cannot use {self.path}: {error}") from error


def _require_locks(folder: Path) -> None:
    """SQLite reports a file system without locks as a busy or a failing disk. A file that nobody else has tells."""
    try:
        with (
            tempfile.TemporaryDirectory(dir=folder) as private,
            contextlib.closing(sqlite3.connect(Path(private, "probe"), timeout=0)) as probe,
        ):
            probe.execute("SELECT * FROM sqlite_master")
    except OSError:
        return
    except sqlite3.OperationalError as error:
        raise MetacompError(
            f"the file system of {folder} has no file locks, which a study's store needs; "
            "use a folder on a local disk, or have this one mounted with locks"
        ) from error
