"""A co-simulation's verdict as JUnit XML, for CI servers."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING
from xml.etree import ElementTree

if TYPE_CHECKING:
    from hwmodel.hw.cosimulation.job import CosimResult

_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def junit_xml(result: "CosimResult", seconds: Mapping[str, float | None]) -> bytes:
    """Return a test case for each pass. A pass whose time is None was skipped."""
    name = _text(f"{result.block}.{result.rtl['top']}")
    counts = {
        "tests": len(seconds),
        "failures": int(not result.passed),
        "errors": 0,
        "skipped": len(seconds) - len(result.passes),
        "time": round(sum(filter(None, seconds.values())), 3),
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", {k: str(n) for k, n in counts.items()})
    suite.set("name", name)
    properties = ElementTree.SubElement(suite, "properties")
    facts = {"source_hash": result.rtl["source_hash"], "bit_true": str(result.bit_true).lower()}
    facts["verdict"] = result.verdict
    for key, value in (facts | {"simulator": result.simulator, "seed": result.seed}).items():
        ElementTree.SubElement(properties, "property", name=key, value=_text(str(value)))
    for label, time in seconds.items():
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=label)
        case.set("time", f"{time or 0:.3f}")
        if time is None:
            ElementTree.SubElement(case, "skipped", message="an earlier pass failed")
        elif not result.passed and label == result.passes[-1]:
            failure = ElementTree.SubElement(case, "failure", type=str(result.fault))
            failure.set("message", _text(str(result.failure)))
            failure.text = _text("\n".join(result.details()))
    ElementTree.SubElement(suite, "system-out").text = _text(result.summary())
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _text(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
