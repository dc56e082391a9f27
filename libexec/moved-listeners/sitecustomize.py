# Python loads this before a program in a slot with `slots.moveListeners`. preload.cjs explains how it works.
import os
import sys

import _socket

FOLDER = os.path.dirname(os.path.abspath(__file__))
PATIENCE_MS = 20000


def read(path):
    try:
        with open(path) as file:
            return file.read()
    except OSError:
        return None


def is_routed(usual):
    import time

    requests = os.environ.get("NIXFIED_MOVE_REQUESTS")
    if not requests or not os.access(requests, os.W_OK):
        return True
    with open(requests, "a") as file:
        file.write("%d\n" % usual)
    for _ in range(PATIENCE_MS):
        answer = read("%s.%d" % (requests, usual))
        if answer is not None:
            return answer != "refused"
        time.sleep(0.001)
    return True


def moved(port):
    pairs = dict(map(int, line.split()) for line in (read(FOLDER + "/ports") or "").splitlines())
    return pairs[port] if port in pairs and is_routed(port) else port


def bind(self, address, bind_as_asked=_socket.socket.bind):
    if self.family in (_socket.AF_INET, _socket.AF_INET6) and self.type == _socket.SOCK_STREAM:
        if isinstance(address, tuple) and len(address) > 1 and isinstance(address[1], int):
            address = (address[0], moved(address[1])) + address[2:]
    return bind_as_asked(self, address)


def run_the_projects_own():
    """Python imports only the first module of this name, so this imports the one that it would have found."""
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != FOLDER]
    this = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError as error:
        if error.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, this)
        # The functions above need this module's names for as long as the program runs.
        sys.modules["_nixfied_moved_listeners"] = this


# Importing `socket` would slow every start, so this changes the class that it will derive from, as gevent's does too.
_socket.socket = type("socket", (_socket.socket,), {"__slots__": (), "__module__": "_socket", "bind": bind})
if "socket" in sys.modules:
    sys.modules["socket"].socket.bind = bind
run_the_projects_own()
