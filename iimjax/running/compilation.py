"""Compiled programs: made once for each shape, in the background, and kept on disk if asked.

Whole executables are stored. JAX's own persistent cache would still trace and lower each program
to find its key, and that takes longer than the fit.
"""

import hashlib
import importlib.metadata
import os
import pickle
import platform
import re
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
from jax.experimental import serialize_executable
from jax.experimental.xla_metadata import set_xla_metadata

from iimjax.running import background
from iimjax.running.devices import Devices
from iimjax.running.jobs import Program
from iimjax.support import cache as disk
from iimjax.support.arrays import Resident

_LARGE: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
# While the arrays are small, XLA's libraries cost more than they save. Its older generator of code
# is then nearly as good as the newer, and takes half the time.
_SMALL = _LARGE | {
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_use_fusion_emitters": False,
    "xla_backend_optimization_level": 1,
}
_TINY = _SMALL | {"xla_cpu_multi_thread_eigen": False}  # so that products are written out inline
_CPU_OPTIONS = {"large": _LARGE, "small": _SMALL, "tiny": _TINY}

# The mark of `_one_function` is XLA's own, and one that it cannot use ends the process. So it is
# kept for the releases in which the tests have passed with it.
_TAKES_MARK = jaxlib.__version__.startswith("0.10.")

# Any setting of JAX may change a program, a future one too, unless it is known not to.
_HARMLESS = "_log_|logging|traceback|_cache|pprint|num_cpu_devices|enable_x64"
_SETTINGS = sorted(name for name in jax.config.values if not re.search(_HARMLESS, name))

_compiled: dict[Any, Future[Callable[..., Any]]] = {}
_lock = Lock()
_tracing = Lock()  # Python traces one program at a time, so let each go on to XLA as soon as it can


class Argument(NamedTuple):
    """One array of a call, as a device has it."""

    shape: tuple[int, ...]
    dtype: Any
    resident: bool

    @staticmethod
    def of(array: Any, where: Devices) -> "Argument":
        """What this array becomes there."""
        if isinstance(array, Resident):
            return Argument(where.layout(array), where.dtype, True)
        return Argument(array.shape, where.dtype if array.dtype.kind == "f" else array.dtype, False)


class Build(NamedTuple):
    """A program for a chunk of `lanes` calls on each device."""

    program: Program
    structure: Any  # of the tree that the arguments make up
    arguments: tuple[Argument, ...]
    where: Devices
    lanes: int

    def precision(self) -> AbstractContextManager[Any]:
        """With 64-bit mode on, Python's own numbers would bring float64 into single precision."""
        return jax.enable_x64(self.where.dtype is np.float64)


def traced(build: Build, as_one_function: bool = False) -> jax.stages.Traced:
    """The program of a chunk, within `build.precision()`.

    It takes each argument stacked along axis 0, but a resident one as a list with an entry for
    each lane. Those are stacked on the device, so lanes can share one copy or each have their own.
    """
    program, structure, arguments, where, lanes = build
    sharding, devices = where.sharding(), len(where.devices)

    def single(*leaves: Any) -> Any:
        return program.function(program.static, *structure.unflatten(leaves))

    def chunk(*given: Any) -> Any:
        stacked = [jnp.concatenate(x) if isinstance(x, list) else x for x in given]
        if lanes > 1:
            return jax.vmap(single)(*stacked)
        # This traces faster than vmap, and its loops need no masks.
        answer = (_one_function(single) if as_one_function else single)(*(x[0] for x in stacked))
        return jax.tree.map(lambda x: x[None], answer)

    def shape(argument: Argument) -> Any:
        count = devices if argument.resident else devices * lanes
        one = jax.ShapeDtypeStruct((count, *argument.shape), argument.dtype, sharding=sharding)
        return [one] * lanes if argument.resident else one

    whole = chunk
    if devices > 1:
        specs = {"in_specs": sharding.spec, "out_specs": sharding.spec}
        whole = jax.shard_map(chunk, mesh=sharding.mesh, check_vma=False, **specs)
    return jax.jit(whole).trace(*map(shape, arguments))


def _one_function(function: Callable[..., Any]) -> Callable[..., Any]:
    """On a CPU, XLA schedules each operation by itself, which takes longer than a small one runs.

    This is the mark that it gives to its own small loops, to make one machine function of them.
    """

    def marked(*arguments: Any) -> Any:
        (first, *others), structure = jax.tree.flatten(jax.jit(function)(*arguments))
        first = set_xla_metadata(first, xla_cpu_small_call="true", inlineable="false")
        return jax.tree.unflatten(structure, [first, *others])

    return marked


def executable(build: Build, settings: str) -> Future[Callable[..., Any]]:
    """The compiled program."""
    with _lock:
        known = _compiled.get((build, settings))
        if known is None or (known.done() and known.exception()):
            known = _compiled[build, settings] = background.start(partial(_load_or_compile, build))
        return known


def _load_or_compile(build: Build) -> Callable[..., Any]:
    key, settings, devices = "", jax_settings(), build.where.devices
    with build.precision():
        if disk.is_enabled():
            hardware = [(x.id, x.device_kind, x.client.platform_version) for x in devices]
            function, *static = build.program
            shapes = (build.structure, build.arguments, build.lanes)
            key = repr((_environment(), settings, hardware, function.__name__, static, shapes))
            with suppress(Exception):  # an entry that is absent or cannot be used is made anew
                code, inputs, outputs = pickle.loads(disk.read(key) or b"")
                return serialize_executable.deserialize_and_load(
                    code, inputs, outputs, devices[0].client, devices
                )
        compiled = _compile(build)
        if key and settings == jax_settings():
            with suppress(Exception):  # not every backend can serialise
                disk.write(key, pickle.dumps(serialize_executable.serialize(compiled)))
    return compiled


def _compile(build: Build) -> jax.stages.Compiled:
    def lowered(as_one_function: bool) -> jax.stages.Lowered:
        with _tracing:
            return traced(build, as_one_function).lower()

    if build.where.devices[0].platform == "cpu":
        size = build.program.size
        with suppress(jax.errors.JaxRuntimeError):  # another release of XLA may lack an option
            return lowered(size == "tiny" and _TAKES_MARK).compile(_CPU_OPTIONS[size])
    return lowered(False).compile()


def jax_settings() -> str:
    """Those of JAX's settings, in this thread, that may change a program."""
    values = jax.config.values
    return repr([(name, values[name]) for name in _SETTINGS])


@cache
def _environment() -> tuple[Any, ...]:
    """Everything besides its arguments and JAX's settings that an executable depends on."""
    package = Path(__file__).parents[1]
    sources = [
        package / "history.py",
        package / "multiple_hits.py",
        package / "data" / "tiles.py",
        *package.glob("genomes/**/*.py"),
        *package.glob("models/**/*.py"),
        *package.glob("likelihood/**/*.py"),
        *package.glob("optimum/*.py"),
        *package.glob("running/*.py"),
    ]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()
    versions = [importlib.metadata.version(name) for name in ("jax", "jaxlib", "optax", "numpy")]
    features = platform.node()  # machines of a cluster may share a home but not a processor
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        features = next(line for line in lines if line.startswith(("flags", "Features")))
    flags = [os.environ.get(name) for name in ("XLA_FLAGS", "LIBTPU_INIT_ARGS")]
    return digest, versions, platform.python_version(), features, flags
