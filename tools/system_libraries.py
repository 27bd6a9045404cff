"""Install the system libraries that gmsh and the renderer need, where that is allowed; else print the line to run."""

import ctypes.util
import os
import shutil
import subprocess
import sys

from femcore.fields.drawing import RENDERER_LIBRARIES
from meshes.session import SYSTEM_LIBRARIES


def gmsh_loads() -> bool:
    return subprocess.run([sys.executable, "-c", "import gmsh"], capture_output=True).returncode == 0


def missing() -> list[str]:
    can_draw = sys.platform != "linux" or ctypes.util.find_library("EGL") or ctypes.util.find_library("OSMesa")
    return ([] if gmsh_loads() else SYSTEM_LIBRARIES.split()) + ([] if can_draw else RENDERER_LIBRARIES.split())


def install(packages: list[str]) -> None:
    # `sudo -n` never asks for a password: it either works or fails at once.
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if shutil.which("apt-get") and (not prefix or shutil.which("sudo")):
        apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        subprocess.run([*apt, "update"], capture_output=True)
        subprocess.run([*apt, "install", "-y", "--no-install-recommends", *packages], capture_output=True)


if __name__ == "__main__":
    if packages := missing():
        print(f"Installing system libraries: {' '.join(packages)}", flush=True)
        install(packages)
        if packages := missing():
            need = "Reports will have no field pictures" if gmsh_loads() else "gmsh cannot start"
            print(f"{need} until you run this, or its equivalent for your system:", file=sys.stderr)
            print(f"    sudo apt-get update && sudo apt-get install -y {' '.join(packages)}", file=sys.stderr)
            sys.exit(0 if gmsh_loads() else 1)
