"""Code block segmentation (3GPP TS 36.212, 5.1.2)."""

from dataclasses import dataclass

from hwmodel import kernels

CRC_BITS = 24


@dataclass(frozen=True)
class CodeBlock:
    """One code block: `fillers` zeros, then `payload`, then a CRC24B if there are several."""

    k: int
    fillers: int
    payload: slice
    """Its share of the transport block with its CRC24A."""
    mother: slice
    """Where its 3 (k + 4) coded bits lie among those of all blocks."""

    @property
    def carried(self) -> slice:
        """Where the payload lies in the block."""
        return slice(self.fillers, self.fillers + self.payload.stop - self.payload.start)


def segment(tbs: int) -> list[CodeBlock]:
    """Cut a transport block of `tbs` bits, and its CRC24A, into code blocks.

    >>> [(block.k, block.fillers) for block in segment(26)]
    [(56, 6)]
    """
    sizes, total = kernels.BLOCK_SIZES, tbs + CRC_BITS
    block_crc = CRC_BITS * (total > sizes[-1])
    count = -(-total // (sizes[-1] - block_crc))
    needed = total + count * block_crc
    larger = next(k for k in sizes if count * k >= needed)
    smaller = sizes[sizes.index(larger) - 1]
    short = (count * larger - needed) // (larger - smaller) if block_crc else 0
    lengths = [smaller] * short + [larger] * (count - short)
    blocks: list[CodeBlock] = []
    taken = coded = 0
    for k in lengths:
        fillers = 0 if blocks else sum(lengths) - needed
        payload = slice(taken, taken := taken + k - fillers - block_crc)
        blocks.append(CodeBlock(k, fillers, payload, slice(coded, coded := coded + 3 * (k + 4))))
    return blocks
