"""A stand-in for Windows, on Linux: the package takes its non-POSIX branches, and open files stay put."""

import errno
import os
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

_POSIX_ONLY = ("fchown", "fchmod")


class _WindowsOs:
    """The real `os.name` cannot change, because pathlib goes by it."""

    name = "nt"

    def __getattr__(self, name):
        if name in _POSIX_ONLY:
            raise AttributeError(name)
        return getattr(os, name)


def open_files():
    """Return the paths of the files that this process holds open."""
    paths = set()
    for descriptor in os.listdir("/proc/self/fd"):
        with suppress(FileNotFoundError):
            paths.add(os.readlink(f"/proc/self/fd/{descriptor}"))
    return paths


def _refusing_open_files(action):
    def checked(*paths, **options):
        for path in paths:
            if os.path.realpath(path) in open_files():
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
        return action(*paths, **options)

    return checked


def act_as_windows(monkeypatch):
    import_module("mpsymint.storage.disk")
    for name, module in list(sys.modules.items()):
        if name.startswith("mpsymint.") and vars(module).get("os") is os:
            monkeypatch.setattr(module, "os", _WindowsOs())
    for name in ("rename", "replace", "remove", "unlink"):
        monkeypatch.setattr(os, name, _refusing_open_files(getattr(os, name)))
    for name in ("rename", "replace", "unlink"):  # in Python 3.10, these do not look up those of os
        monkeypatch.setattr(Path, name, _refusing_open_files(getattr(Path, name)))
