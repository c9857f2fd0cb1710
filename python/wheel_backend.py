"""Builds the wheel for pip (PEP 517) with CMake alone, so that it needs no package index, which clusters often lack.

CMAKE_ARGS holds more arguments for CMake, and CFMAX_BUILD_DIR names a build folder to keep or to reuse.
"""
import base64
import hashlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ("CMakeLists.txt", "README.md", "pyproject.toml", "cmake", "docs", "include", "python", "runs", "scripts", "src",
           "setup.cfg", "tests")
VERSION = re.findall(r"project\(cfmax VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text(encoding="utf-8"))[0]
STEM = f"cfmax-{VERSION}"
EDITABLE_INIT = """\
# Written by pip install -e: the package is the checkout's, and only the compiled module lies here.
__path__.insert(0, {sources!r})
__file__ = __path__[0] + "/__init__.py"
with open(__file__, "rb") as _file:
    exec(compile(_file.read(), __file__, "exec"))
"""


def metadata() -> str:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = ["Metadata-Version: 2.2", f"Name: {project['name']}", f"Version: {VERSION}", f"Summary: {project['description']}",
             f"Requires-Python: {project['requires-python']}", *(f"Requires-Dist: {name}" for name in project["dependencies"])]
    for extra, names in project["optional-dependencies"].items():
        lines += [f"Provides-Extra: {extra}", *(f'Requires-Dist: {name}; extra == "{extra}"' for name in names)]
    return "\n".join(lines) + "\n"


def compile_into(prefix: Path, build: Path) -> None:
    fresh = [] if (build / "CMakeCache.txt").exists() else ["-DBUILD_TESTING=OFF", "-DCFMAX_PYTHON_MODULE=ON",
                                                            f"-DPython_EXECUTABLE={sys.executable}"]
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(len(os.sched_getaffinity(0)))
    for words in (["-S", str(ROOT), "-B", str(build), *fresh, *shlex.split(os.environ.get("CMAKE_ARGS", ""))],
                  ["--build", str(build), "--parallel", jobs, "--target", "cfmax_python", "cfmax_program"],
                  ["--install", str(build), "--component", "wheel", "--prefix", str(prefix), "--strip"]):
        try:
            subprocess.run(["cmake", *words], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"cfmax: {error}\nOn Debian, run `scripts/packages build python` first; elsewhere, see docs/installing.md")
    if not (prefix / "cfmax" / f"_core{sysconfig.get_config_var('EXT_SUFFIX')}").exists():
        sys.exit(f"cfmax: {build} was made for another Python; set CFMAX_BUILD_DIR to a new folder")


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    return make_wheel(wheel_directory, is_editable=False)


def build_editable(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    """For `pip install -e` (PEP 660). The build folder is kept, so that the next call compiles only what has changed."""
    return make_wheel(wheel_directory, is_editable=True)


def refer_to_sources(prefix: Path) -> None:
    """Leaves the compiled module in the wheel, and has Python take all else from the checkout."""
    package = prefix / "cfmax"
    for path in package.iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        elif path.suffix != ".so":
            path.unlink()
    (package / "__init__.py").write_text(EDITABLE_INIT.format(sources=str(ROOT / "python" / "cfmax")), encoding="utf-8")


def make_wheel(wheel_directory: str, is_editable: bool) -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag = f"{python}-{python}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    with tempfile.TemporaryDirectory() as scratch:
        prefix = Path(scratch, "wheel")
        build = ROOT / "build" / f"editable-{python}" if is_editable else Path(scratch, "build")
        compile_into(prefix, Path(os.environ.get("CFMAX_BUILD_DIR") or build))
        if is_editable:
            refer_to_sources(prefix)
        info = prefix / prepare_metadata_for_build_wheel(str(prefix))
        (info / "WHEEL").write_text(f"Wheel-Version: 1.0\nGenerator: cfmax\nRoot-Is-Purelib: false\nTag: {tag}\n")
        with zipfile.ZipFile(Path(wheel_directory, f"{STEM}-{tag}.whl"), "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as wheel:
            record = ""
            for path in sorted(filter(Path.is_file, prefix.rglob("*")), key=lambda file: (file.parent == info, file)):
                digest = base64.urlsafe_b64encode(hashlib.sha256(path.read_bytes()).digest()).rstrip(b"=").decode()
                record += f"{path.relative_to(prefix)},sha256={digest},{path.stat().st_size}\n"
                wheel.write(path, path.relative_to(prefix))
            wheel.writestr(f"{info.name}/RECORD", f"{record}{info.name}/RECORD,,\n")
    return f"{STEM}-{tag}.whl"


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Any = None) -> str:
    """So that pip finds a missing dependency before the long build."""
    info = Path(metadata_directory, f"{STEM}.dist-info")
    info.mkdir()
    (info / "METADATA").write_text(metadata(), encoding="utf-8")
    return info.name


prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    with tarfile.open(Path(sdist_directory, f"{STEM}.tar.gz"), "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for name in SOURCES:
            archive.add(ROOT / name, f"{STEM}/{name}", filter=lambda entry: None if "__pycache__" in entry.name else entry)
        info = tarfile.TarInfo(f"{STEM}/PKG-INFO")
        info.size = len(metadata().encode())
        archive.addfile(info, io.BytesIO(metadata().encode()))
    return f"{STEM}.tar.gz"
