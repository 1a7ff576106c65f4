"""Values that a kernel is specialised on."""

import contextlib
import functools
import hashlib
from typing import Any

from numba import types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox

from hwmodel.files.dependencies import is_users, value_digest


class Static:
    """Base of frozen dataclasses whose value is part of a kernel's type.

    A kernel is compiled once for each distinct value. It reads integer, boolean and `Static`
    attributes as constants, and an `unrolled` function receives the object itself.
    """

    @functools.cached_property
    def key(self) -> str:
        """Stands for the value in a key of `Pinned`, and is far quicker to hash and compare."""
        return str(self._numba_type_.name)

    @functools.cached_property
    def _numba_type_(self) -> "StaticType":
        return _type_of(self)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_numba_type_"}


class StaticType(types.Dummy):  # type: ignore[misc]
    """The numba type of one `Static` value."""

    def __init__(self, value: Static) -> None:
        self.value = value
        identity = f"{type(value).__module__}.{value!r}"
        if is_users(type(value).__module__):
            identity += _users_digest(value)
        digest = hashlib.sha256(identity.encode()).hexdigest()[:16]
        super().__init__(f"{type(value).__name__}_{digest}")


def _users_digest(value: Static) -> str:
    """A repr may leave fields out, and says nothing of methods and of the globals that they use."""
    attributes = []
    for name in sorted(set(dir(value)) - set(dir(Static))):
        with contextlib.suppress(Exception):
            attributes.append(getattr(value, name))
    return value_digest([type(value), attributes], is_users)


_type_of = functools.cache(StaticType)


def _attribute_type(owner: StaticType, name: str) -> Any:
    value = getattr(owner.value, name, None)
    if isinstance(value, Static):
        return value._numba_type_
    return {bool: types.boolean, int: types.int64}.get(type(value))


class _StaticAttributes(AttributeTemplate):  # type: ignore[misc]
    key = StaticType
    generic_resolve = staticmethod(_attribute_type)


def _lower_attribute(context: Any, builder: Any, owner: StaticType, _: Any, name: str) -> Any:
    kind = _attribute_type(owner, name)
    if isinstance(kind, StaticType):
        return context.get_dummy_value()
    return context.get_constant(kind, getattr(owner.value, name))


register_model(StaticType)(models.OpaqueModel)
unbox(StaticType)(lambda kind, obj, c: NativeValue(c.context.get_dummy_value()))
infer_getattr(_StaticAttributes)
lower_getattr_generic(StaticType)(_lower_attribute)
