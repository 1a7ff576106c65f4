"""The base of every document that names its `format_version`."""

from collections.abc import Mapping
from typing import Any, ClassVar

from hwmodel.errors import InputError, shown


class StoredDocument:
    """A dataclass or a pydantic model that hwmodel writes to a file, or reads from one."""

    FORMAT_VERSION: ClassVar[int] = 1
    """The version that is written, and the newest that is read."""

    def to_dict(self) -> dict[str, Any]:
        """Return what the JSON file holds, and what `--json` prints."""
        return {"format_version": self.FORMAT_VERSION, **self._content()}

    def _content(self) -> dict[str, Any]:
        """Return the keys after `format_version`. By default they are the fields."""
        return vars(self)

    @classmethod
    def check_version(cls, values: Mapping[str, Any]) -> None:
        """Refuse a document from a later release. One without a `format_version` is version 1."""
        version = values.get("format_version", 1)
        if isinstance(version, bool) or not isinstance(version, int) or version < 1:
            raise InputError(f"format_version = {shown(version)} must be a whole number from 1.")
        if version > cls.FORMAT_VERSION:
            raise InputError(
                f"format_version = {version} is newer than the {cls.FORMAT_VERSION} that this "
                "hwmodel reads. Upgrade hwmodel."
            )
