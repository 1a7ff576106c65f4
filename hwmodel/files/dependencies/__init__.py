"""What a user's code depends on: the modules it imports, its values, and the files it reads."""

from hwmodel.files.dependencies.imports import file_digest, is_users, module_digest
from hwmodel.files.dependencies.reads import files_read, forget_digests, watched
from hwmodel.files.dependencies.values import dependencies_of, note_values, value_digest, walk

__all__ = [
    "dependencies_of",
    "file_digest",
    "files_read",
    "forget_digests",
    "is_users",
    "module_digest",
    "note_values",
    "value_digest",
    "walk",
    "watched",
]
