import signal

import pytest

from dvop_lib.runtime.interrupts import deferred_interrupts, plain_interrupts


def test_a_wrapped_ctrl_c_is_a_keyboard_interrupt():
    error = SystemError("a kernel returned a result with an exception set")
    error.__context__ = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt), plain_interrupts():
        raise error


def test_a_deferred_ctrl_c_is_raised_at_the_end_of_the_block():
    done = []

    @deferred_interrupts()
    def work():
        signal.raise_signal(signal.SIGINT)
        done.append("all")

    with pytest.raises(KeyboardInterrupt):
        work()
    assert done == ["all"]
