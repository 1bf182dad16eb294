"""From parsed options to systems, schemes and executors."""

import json
import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mpsymint.arithmetic.exact import exact
from mpsymint.cli.arguments import given
from mpsymint.errors import InputError, import_extra, warn
from mpsymint.readers.decoding import decode_lines
from mpsymint.readers.system_file import load_system
from mpsymint.schemes.custom import checked, custom_scheme
from mpsymint.schemes.names import scheme
from mpsymint.schemes.scheme import Scheme, merged
from mpsymint.storage.disk import make_folder, read_bytes
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.protocol import System

_SCHEDULER_SECONDS = 10


def system_of(options: Namespace, own: tuple[str, ...] = ()) -> System:
    """`own` names the options that this command uses for something else."""
    reading = given(options, *(name for name in ("G", "columns", "encoding", "decimal") if name not in own))
    swing = given(options, *(name for name in ("eps", "q0", "p0") if name not in own))
    system = load_system(options.system, **reading)
    if swing and not isinstance(system, Pendulum):
        raise InputError(f"--{next(iter(swing))} applies to the pendulum only: leave it out")
    return Pendulum(**swing) if swing else system


def scheme_of(text: str) -> Scheme:
    """A name, or a file like the output of `coefficients --json`."""
    if not text.lower().endswith(".json"):
        return scheme(text)
    try:
        data = json.loads("\n".join(decode_lines(read_bytes(text), text)), parse_float=str, parse_int=str)
        if "stages" in data:
            if not any(key in data for key in "cd") or _same_weights(data):
                return checked([(flow, weight) for flow, weight in data["stages"]], Path(text).stem)
            raise InputError(
                f'in {text}, "stages" disagrees with "c" and "d": keep only the form that you mean'
            )
        options = {key: data[key] for key in ("corrector", "first") if key in data}
        return custom_scheme(data["c"], data["d"], name=Path(text).stem, **options)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            f'{text} is no scheme ({error}): write {{"c": ["1/2", "1/2"], "d": ["1"]}}'
        ) from None


def _same_weights(data: dict[str, Any]) -> bool:
    """Someone who edits "c" in our output must not silently get the old "stages"."""
    stages = [(flow, exact(weight)) for flow, weight in data["stages"] if flow != "C"]
    if len(merged(stages)) < len(stages):  # correctors split a composition's drifts
        return True
    listed = ([weight for kind, weight in stages if kind == flow] for flow in "AB")
    return all(weights == list(map(exact, data[key])) for weights, key in zip(listed, "cd"))


@contextmanager
def executor_of(options: Namespace) -> Iterator[Any]:
    if options.scheduler is None:
        yield options.workers
        return
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(options.scheduler, timeout=_SCHEDULER_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {options.scheduler} ({error}): give the address that it printed"
        ) from None
    with client:
        if not client.nthreads():
            warn(f"the scheduler at {options.scheduler} has no workers yet: waiting for one")
        yield client


def cache_of(options: Namespace) -> Path | None:
    if options.no_cache or options.cache:
        return None if options.no_cache else Path(options.cache)
    with suppress(InputError, RuntimeError):
        return make_folder(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mpsymint")
    warn("there is no cache folder, so a rerun will redo finished jobs: name one with --cache")
    return None
