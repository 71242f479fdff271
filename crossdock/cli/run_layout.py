"""What the user has said about each table of a PowerFill run, in flags and in a layout file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from crossdock.cli.display import naming_file_in_errors
from crossdock.cli.layouts import as_mapping, as_text, options_in_layout, read_layout
from domain.errors import InvalidInput, SetupError
from domain.formats.read_options import SINGLE_OPTIONS, ReadOptions
from domain.powerfill.uploads import UPLOADS

LAYOUT_NAMES = ("layout.yaml", "layout.yml")


@dataclass
class RunLayout:
    """Options for all of a run's tables and for single ones. Those for a single table win."""

    for_all: ReadOptions = field(default_factory=ReadOptions)
    by_table: dict[str, ReadOptions] = field(default_factory=dict)
    # The file that holds a table, where its name does not say so.
    file_names: dict[str, str] = field(default_factory=dict)

    def options_for(self, table: str) -> ReadOptions:
        """This leaves out the headers that were given for all tables. `run_files` places those."""
        shared = replace(self.for_all, columns={})
        return shared.overridden_by(self.by_table.get(table, ReadOptions()))

    def check_column_names(self) -> None:
        every_column = (column.name for table in UPLOADS.values() for column in table.columns)
        self.for_all.check_column_names(dict.fromkeys(every_column))
        for table, options in self.by_table.items():
            options.check_column_names(column.name for column in UPLOADS[table].columns)


def layout_in_file(path: Path | None) -> RunLayout:
    if path is None:
        return RunLayout()
    with naming_file_in_errors(path):
        tree = read_layout(path)
        layout = RunLayout()
        for name in [name for name in tree if name in UPLOADS]:
            section = as_mapping(tree.pop(name), name)
            if "file" in section:
                layout.file_names[name] = as_text(section.pop("file"), f"{name}.file")
            layout.by_table[name] = options_in_layout(section)
        try:
            layout.for_all = options_in_layout(tree)
        except InvalidInput as error:
            if tree.keys() <= {"columns", *SINGLE_OPTIONS}:
                raise
            raise InvalidInput(f"{error}. The tables are: {', '.join(UPLOADS)}") from None
        layout.check_column_names()
    return layout


def layout_in_flags(headers: Mapping[str, str], flags: Mapping[str, Sequence[str]]) -> RunLayout:
    """`loans.note_rate` in `headers` is for one table, and so is a value such as `loans=Tape`."""
    parameters: dict[str | None, dict[str, str]] = {None: {}}
    for name, header in headers.items():
        table, _, column = name.rpartition(".")
        if table and table not in UPLOADS:
            raise SetupError(f"No table is called {table!r}. The tables are: {', '.join(UPLOADS)}")
        parameters.setdefault(table or None, {})[f"column.{column}"] = header
    for option, values in flags.items():
        for value in values:
            table, _, rest = value.partition("=")
            if table in UPLOADS and rest:
                parameters.setdefault(table, {})[option] = rest
            else:
                parameters[None][option] = value
    layout = RunLayout(
        ReadOptions.from_parameters(parameters[None]),
        {table: ReadOptions.from_parameters(given) for table, given in parameters.items() if table},
    )
    layout.check_column_names()
    return layout
