import signal


def pytest_configure():
    """A shell's background jobs ignore Ctrl-C, which some tests press."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
