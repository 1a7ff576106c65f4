"""The conformance kit: whether a plugin keeps the rules that links and the runner rely on."""

import errno
import traceback
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.errors import InputError, SaturationWarning
from hwmodel.files import StoredDocument
from hwmodel.interfaces import plugin_class
from hwmodel.interfaces.params import validate
from hwmodel.testing.block_checks import block_checks
from hwmodel.testing.checks import Checks, NonconformityError, NotApplicableError
from hwmodel.testing.code_checks import code_checks
from hwmodel.testing.link_checks import hosted_checks, link_checks
from hwmodel.testing.phy_checks import channel_checks, modulator_checks

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""Like a lack of memory, these say nothing of a plugin."""

_ALONE: dict[str, Callable[[str, Mapping[str, Any]], Checks]] = {
    "code": code_checks,
    "modulator": modulator_checks,
    "channel": channel_checks,
    "block": block_checks,
}
_HOSTED = ("code", "modulator", "channel")


@dataclass(frozen=True)
class Conformance(StoredDocument):
    """What the kit found."""

    kind: str
    name: str
    checks: list[dict[str, str]]
    """Each has a `name`, a `status` of `pass`, `fail` or `not applicable`, and a `detail`."""

    @property
    def failures(self) -> list[str]:
        """Each failed check, with its cause."""
        return [f"{c['name']}: {c['detail']}" for c in self.checks if c["status"] == "fail"]

    @property
    def passed(self) -> bool:
        """Whether some check passed, and none failed."""
        return not self.failures and any(check["status"] == "pass" for check in self.checks)

    def _content(self) -> dict[str, Any]:
        return {"passed": self.passed, **vars(self)}


def check_plugin(kind: str, name: str, /, **params: Any) -> Conformance:
    """Run the kit on a plugin, with `params` over its `trial_params`.

    >>> check_plugin("modulator", "qpsk").passed
    True
    """
    plugin_type = plugin_class(kind, name)
    params = {**plugin_type.trial_params, **params}
    validate(plugin_type.parameters, params)
    results: list[dict[str, str]] = []

    def run_all() -> None:
        checks = _ALONE[kind](name, params) if kind in _ALONE else link_checks(kind, name, params)
        results.extend(_outcome(*check) for check in checks)
        # A plugin that is wrong by itself would only fail again in each link.
        if kind in _HOSTED and all(result["status"] != "fail" for result in results):
            results.extend(_outcome(*check) for check in hosted_checks(kind, name, params))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SaturationWarning)
        built = _outcome("construction", run_all)
    return Conformance(kind, name, results + [built] * (built["status"] != "pass"))


def assert_conforms(kind: str, name: str, /, **params: Any) -> None:
    """Fail a test with each rule that a plugin breaks."""
    __tracebackhide__ = True
    result = check_plugin(kind, name, **params)
    if not result.passed:
        raise AssertionError("\n".join([f"{kind} '{name}' does not conform:", *result.failures]))


def _outcome(name: str, check: Callable[[], object]) -> dict[str, str]:
    status, detail = "fail", ""
    try:
        check()
        status = "pass"
    except NotApplicableError as reason:
        status, detail = "not applicable", str(reason)
    except (NonconformityError, InputError) as reason:
        detail = str(reason)
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) in _NO_ROOM:
            raise
        place = traceback.extract_tb(error.__traceback__)[-1]
        detail = f"{type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {error}"
    return {"name": name, "status": status, "detail": detail}
