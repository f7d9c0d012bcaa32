"""Build message types that have no PyPI wheel into this virtual environment.

Usage: generate_interfaces.py PACKAGE...   (folders of tools/interfaces, dependencies first)
A type is identified by its name and fields, so these talk to the real ones.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PREFIX = Path(sys.prefix)

CMAKE_LISTS = """\
cmake_minimum_required(VERSION 3.20)
project({name})
foreach(package ament_cmake rosidl_default_generators {needs})
  find_package(${{package}} REQUIRED)
endforeach()
rosidl_generate_interfaces({name} {files} {dependencies})
ament_package()
"""
PACKAGE_XML = """\
<package format="3">
  <name>{name}</name>
  <version>0.0.0</version>
  <description>The part of {name} that tfg_localization uses</description>
  <maintainer email="nobody@example.com">generated</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""


def forget_build_machine() -> None:
    """Blank the include folders that exist only on the machine that built the wheels."""
    for export in PREFIX.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = export.read_text()
        export.unlink()  # an installer may have hard-linked it to its cache
        export.write_text(re.sub(r'(INTERFACE_INCLUDE_DIRECTORIES) ".*"', r'\1 ""', text))


def generate(name: str, scratch: Path) -> None:
    source, build = scratch / name, scratch / f"{name}-build"
    shutil.copytree(Path(__file__).parent / "interfaces" / name, source)
    files = sorted(source.glob("*/*"))
    needs = " ".join({n for file in files for n in re.findall(r"(\w+)/", file.read_text())})
    (source / "package.xml").write_text(PACKAGE_XML.format(name=name))
    (source / "CMakeLists.txt").write_text(
        CMAKE_LISTS.format(
            name=name,
            needs=needs,
            files=" ".join(str(file.relative_to(source)) for file in files),
            dependencies=needs and f"DEPENDENCIES {needs}",
        )
    )
    options = [
        f"-DCMAKE_PREFIX_PATH={PREFIX}",
        f"-DCMAKE_INSTALL_PREFIX={PREFIX}",
        f"-DPython3_EXECUTABLE={sys.executable}",
    ]
    cmake("-S", str(source), "-B", str(build), *options)
    cmake("--build", str(build), "--parallel", str(os.cpu_count()), "--target", "install")


def cmake(*arguments: str) -> None:
    result = subprocess.run(
        ["cmake", *arguments],
        env={**os.environ, "AMENT_PREFIX_PATH": str(PREFIX)},
        capture_output=True,
        text=True,
    )
    if result.returncode:
        sys.exit(result.stdout + result.stderr)


if __name__ == "__main__":
    if not all(map(shutil.which, ["cmake", "c++"])):
        sys.exit("Generating messages needs: apt install cmake g++ python3-dev")
    forget_build_machine()
    with tempfile.TemporaryDirectory() as folder:
        for package in sys.argv[1:]:
            print(f"Generating {package}", flush=True)
            generate(package, Path(folder))
