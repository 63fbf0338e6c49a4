"""`strangers.py HOST:PORT SECONDS` opens 1,000 connections a second, and holds each batch.

One in ten sends garbage, and the others nothing. It prints how many a second were opened.
"""

import os
import resource
import socket
import sys
import time
from contextlib import ExitStack, suppress


def pester(address: str, seconds: int) -> float:
    host, port = address.split(":")
    start, opened = time.monotonic(), 0
    for second in range(1, seconds + 1):
        with ExitStack() as held:
            for number in range(1000):
                connection = held.enter_context(socket.socket())
                connection.settimeout(0.01)
                with suppress(OSError):
                    connection.connect((host, int(port)))
                    opened += 1
                    if number % 10 == 0:
                        connection.sendall(os.urandom(4096))
            time.sleep(max(0, start + second - time.monotonic()))
    return opened / (time.monotonic() - start)


if __name__ == "__main__":
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 4096), most))
    print(pester(sys.argv[1], int(sys.argv[2])))
