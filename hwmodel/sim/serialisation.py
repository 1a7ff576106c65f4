"""Classes of a script or a notebook: a digest of their code, and their pickles for the workers."""

import pickle
import uuid
from typing import NamedTuple

import cloudpickle

from hwmodel.errors import InputError
from hwmodel.files.dependencies import value_digest, watched
from hwmodel.interfaces import local

THIS_PROCESS = uuid.uuid4().hex


class PackedClass(NamedTuple):
    """A registered class, packed for a worker."""

    kind: str
    name: str
    digest: str
    sender: str
    content: bytes | str
    """Its pickle, or why it has none."""

    @classmethod
    def of(cls, kind: str, name: str) -> "PackedClass":
        """Pack a class of this process."""
        plugin = local.registered[kind, name]
        try:
            content = cloudpickle.dumps(plugin)
        except Exception as error:
            content = f"{type(error).__name__}: {error}"
        return cls(kind, name, code_digest(plugin), THIS_PROCESS, content)

    def unpack(self) -> None:
        """Register the class in a worker."""
        if self.sender == THIS_PROCESS:
            return
        try:
            if isinstance(content := self.content, str):
                raise InputError(content)
            local.registered[self.kind, self.name] = watched(lambda: pickle.loads(content))
        except Exception as error:
            raise InputError(
                f"{self.kind} '{self.name}' cannot be sent to a worker: {error}. Use one worker, "
                "or move it to a file that the experiment lists under plugins."
            ) from None


def code_digest(plugin: type) -> str:
    """Return a digest of a class, and of all that it uses from its own module.

    The rest of a script may then change, such as to ask for more errors, and a run still resumes.
    """
    return value_digest(plugin, lambda module: module == plugin.__module__, inputs_only=True)
