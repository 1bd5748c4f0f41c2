"""A hidden folder beside an output, so that the output appears whole or not at all."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from shedline.domain.errors import InputError
from shedline.storage.manifest import MANIFEST, Manifest

WORKSPACE, CHECKPOINTS = "work", "done"


def check_suffix(target: Path, suffixes: Sequence[str]) -> str:
    """The ending of a file's name, which must be one of these."""
    if target.suffix.lower() not in suffixes:
        cure = f"End the name in {' or '.join(suffixes)}"
        raise InputError("the name does not say which format to write", str(target), cure)
    return target.suffix.lower()


def check_target(target: Path, *, folder: bool, overwrite: bool, inputs: Iterable[Path]) -> None:
    """Refuse an output that would replace anything but an earlier result, or that unasked."""
    where, cure = str(target), "Choose another --out"
    resolved = target.resolve()
    if any(source.resolve().is_relative_to(resolved) for source in inputs):
        raise InputError("writing here would replace an input", where, cure)
    if Path.cwd().is_relative_to(resolved):
        raise InputError("a result cannot replace the working folder", where, cure)
    if blocking := next((above for above in resolved.parents if above.is_file()), None):
        raise InputError(f"{blocking.name} is a file, not a folder", where, "Check the path")
    if not target.exists():
        return
    if target.is_dir() != folder or not (folder or target.is_file()):
        raise InputError(f"this exists and is not a {'folder' if folder else 'file'}", where, cure)
    if folder and not any(target.iterdir()):
        return
    if folder and not _is_result(target):
        raise InputError("this folder holds files, and is not an earlier result", where, cure)
    if not overwrite:
        raise InputError("this already exists", where, f"{cure}, or pass --overwrite")


@contextmanager
def staged(target: Path, fingerprint: str = "", *, resume: bool = False) -> Iterator[Path]:
    """A folder on the target's disk that this run alone uses.

    Its name is fixed, so that the next run finds what a stopped one left. That is cleared, except
    for the `WORKSPACE` if the run is to `resume` and its `fingerprint` is the same.
    """
    target = target.resolve()
    stage = target.with_name(f".{target.name}.partial")
    work, stamp = stage / WORKSPACE, stage / WORKSPACE / "fingerprint"
    stage.mkdir(parents=True, exist_ok=True)
    with _locked(stage, target):
        resumable = False
        try:
            _clear(
                stage,
                target,
                keep_work=resume and stamp.exists() and stamp.read_text() == fingerprint,
            )
            work.mkdir(exist_ok=True)
            stamp.write_text(fingerprint)
            yield stage
        except BaseException as error:
            # Bad input would only stop the run again; anything else may not.
            resumable = not isinstance(error, InputError) and any(work.glob(f"{CHECKPOINTS}/*"))
            if resumable:
                error.add_note("Run the same command with --resume to keep the work done so far.")
            raise
        finally:
            _clear(stage, target, keep_work=resumable)
            with suppress(OSError):
                stage.rmdir()


def flush(file: Path) -> None:
    """Wait until a file is safe on disk."""
    with file.open("r+b") as handle:
        os.fsync(handle.fileno())


def move_into_place(finished: Path, target: Path) -> None:
    """Rename a finished file or folder from the stage to the target, once it is safe on disk."""
    target = target.resolve()
    for file in finished.rglob("*") if finished.is_dir() else [finished]:
        if file.is_file():
            flush(file)
    if target.is_dir():
        target.rename(finished.with_name("replaced"))
    finished.replace(target)


def _clear(stage: Path, target: Path, *, keep_work: bool) -> None:
    # A run may have stopped between moving an earlier result out and the new one in.
    if (stage / "replaced").exists() and not target.exists():
        (stage / "replaced").rename(target)
    for leftover in stage.iterdir():
        if not (keep_work and leftover.name == WORKSPACE):
            shutil.rmtree(leftover, ignore_errors=True)
            if leftover.is_file():
                leftover.unlink()


def _is_result(folder: Path) -> bool:
    try:
        return (folder / MANIFEST).exists() and bool(Manifest.read(folder).command)
    except InputError:
        return False


@contextmanager
def _locked(stage: Path, target: Path) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(stage, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            cure = "Wait for it, or choose another --out"
            raise InputError("another run is writing this result", str(target), cure) from None
        yield
    finally:
        os.close(handle)
