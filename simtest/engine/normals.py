"""NumPy's standard normal draws from PCG64DXSM, number for number, in a quarter of the time.

Both algorithms are as NumPy has them: O'Neill's generator, and Marsaglia and Tsang's ziggurat. Here
the state stays in registers, and the sign of a draw costs no branch.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.random import _constants as ziggurat

from simtest.engine.arrays import Floats
from simtest.engine.kernel import inlined, kernel

# Numba makes a float of an unsigned word and a plain integer, so constants are words too.
_Word = np.uint64
_Wide = tuple[_Word, _Word]  # the high and the low half of 128 bits
_MULTIPLIER = _Word(0xDA942042E4DD58B5)
_SIGNED_WIDTHS = np.concatenate([ziggurat.wi_double, -ziggurat.wi_double])
_SURE, _HEIGHTS = ziggurat.ki_double, ziggurat.fi_double
_TAIL, _OVER_TAIL = ziggurat.ziggurat_nor_r, ziggurat.ziggurat_nor_inv_r


def fill_normal(generator: np.random.PCG64DXSM, out: Floats) -> None:
    """Fill a C-ordered array with the generator's next draws. The generator does not move on."""
    numbers = generator.state["state"]
    words = [*divmod(numbers["state"], 2**64), *divmod(numbers["inc"], 2**64)]
    _fill(np.array(words, dtype=_Word), out.reshape(-1))


def _high_product(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, words: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(word, wide) for word in words))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


_high_half_of_product = intrinsic(_high_product)


@inlined
def _next_word(state: _Wide, step: _Wide) -> tuple[_Word, _Wide]:
    high, low = state
    word = (high ^ (high >> _Word(32))) * _MULTIPLIER
    word = (word ^ (word >> _Word(48))) * (low | _Word(1))
    new_low = low * _MULTIPLIER + step[1]
    carried = _high_half_of_product(low, _MULTIPLIER) + _Word(new_low < step[1])
    return word, (high * _MULTIPLIER + step[0] + carried, new_low)


@inlined
def _uniform(word: _Word) -> float:
    return float(np.int64(word >> _Word(11))) * 2.0**-53


@kernel
def _fill(words: Any, out: Floats) -> None:
    state, step = (words[0], words[1]), (words[2], words[3])
    for at in range(len(out)):
        while True:
            word, state = _next_word(state, step)
            layer, size = np.int64(word & _Word(255)), (word >> _Word(9)) & _Word(2**52 - 1)
            value = np.int64(size) * _SIGNED_WIDTHS[word & _Word(511)]
            if size < _SURE[layer]:
                break
            if layer == 0:
                beyond = height = 0.0
                while not height + height > beyond * beyond:
                    word, state = _next_word(state, step)
                    beyond = -_OVER_TAIL * math.log1p(-_uniform(word))
                    word, state = _next_word(state, step)
                    height = -math.log1p(-_uniform(word))
                value = -(_TAIL + beyond) if size & _Word(256) else _TAIL + beyond
                break
            word, state = _next_word(state, step)
            height = (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) * _uniform(word) + _HEIGHTS[layer]
            if height < math.exp(-0.5 * value * value):
                break
        out[at] = value
