"""Reading what users wrote, and writing without harm to it."""

from hwmodel.files.bundles import bundled_files, find_file
from hwmodel.files.cache import cached
from hwmodel.files.folder import OutputFolder, held_folder, json_bytes
from hwmodel.files.names import match_case, match_key_case
from hwmodel.files.overrides import Changes, Overrides, assign, dotted, parse_overrides
from hwmodel.files.paths import beside, carrying, locate, noting
from hwmodel.files.stored import StoredDocument
from hwmodel.files.tables import csv_text, flat_row
from hwmodel.files.text import (
    decoded_text,
    read_bytes,
    read_json,
    read_text,
    read_toml,
)

__all__ = [
    "Changes",
    "OutputFolder",
    "Overrides",
    "StoredDocument",
    "assign",
    "beside",
    "bundled_files",
    "cached",
    "carrying",
    "csv_text",
    "decoded_text",
    "dotted",
    "find_file",
    "flat_row",
    "held_folder",
    "json_bytes",
    "locate",
    "match_case",
    "match_key_case",
    "noting",
    "parse_overrides",
    "read_bytes",
    "read_json",
    "read_text",
    "read_toml",
]
