"""Placeholder: the readers' owner overwrites this file, keeping these names."""

# class Tables:
#     """Small tables (bench, inspections, replacements), parsed once and kept in the store."""
#     def __init__(self, origin: Origin, store: Store | None) -> None   # None: keep nothing
#     def load(self, files: Sequence[str], reading: Reading) -> list[RecordTable]
#
# readers/table.py
# class RecordTable:
#     name: str                      # origin.relative(path)
#     columns: Sequence[Column]      # readers.source.Column: name, position, unit, kind
#     lines: Ints                    # each row's line in the file
#     notices: list[Notice]
#     def column(self, name: str | int) -> Column      # tolerant match; InputError with nearest
#     def texts(self, name: str | int) -> list[str]    # as typed, trimmed: 007 stays 007
#     def numbers(self, name: str | int, *, blanks: bool = False) -> Floats
#         # a bad cell: InputError naming file, line, column and cell (all of them, up to 20).
#         # an empty cell or invalid marker: the same, or NaN with blanks=True.
#         # a clock or stamp column: seconds since its first reading
#     def dates(self, name: str | int) -> list[datetime]
#     def where(self, row: int) -> str                 # "bench.csv, line 21"
#
# steps/tables.py also:
# def unit_of(table: RecordTable, column: campaign.columns.Column) -> Unit
#     # the campaign's unit, else the file's; InputError if there is none, or if the two disagree
