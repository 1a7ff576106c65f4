"""Text reads the same in every encoding that the manual names."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwmodel import InputError
from hwmodel.files import decoded_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
BODIES = ["seed = 1\n", "-1,-2,-3\n" * 50, "3f\n" * 200, "3 1 8\n1 1 1\n3\n1 0  2 1  3 3\n"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@given(
    st.sampled_from(BODIES),
    st.lists(st.sampled_from(["µs", "°", "€", "Größe", "café", "“x”", "x"]), max_size=3),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_text_comes_back_as_it_was_typed(encoding, body, words, line_end, is_last):
    comment = f"# {' '.join(words)}"
    text = body + comment if is_last else f"{comment}\n{body}"
    assert decoded_text(text.replace("\n", line_end).encode(encoding), "it") == text


@pytest.mark.parametrize("encoding", ENCODINGS[:-1])
def test_other_scripts_are_kept(encoding):
    text = "# 信道编码, декодер\nseed = 1\n"
    assert decoded_text(text.encode(encoding), "it") == text


def test_the_only_accent_may_come_late_in_a_long_file():
    text = "1.5,2.5\n" * 100_000 + "# café\n"
    assert decoded_text(text.encode("cp1252"), "it") == text


@pytest.mark.parametrize("content", [bytes(range(256)), b"seed = 1\n" * 99 + b"\0", bytes(64)])
def test_binary_files_are_refused(content):
    with pytest.raises(InputError, match="not a text file"):
        decoded_text(content, "it")
