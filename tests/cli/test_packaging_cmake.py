"""vfile in a CMake project: installed, fetched, and as a subdirectory."""

import os
import re
import shutil
from pathlib import Path

from clients import CLIENT, DEVICE, GAME, LAUNCHER, VFP_HEAP, ClientTest, from_the_manual
from harness import SOURCE

PROJECT = "cmake_minimum_required(VERSION 3.16)\nproject(game C)\n"


class CMake(ClientTest):
    def without_python(self):
        """An environment whose PATH has everything but Python and Meson."""
        os.mkdir("bin")
        for program in Path("/usr/bin").iterdir():
            if not program.name.startswith(("python", "meson")):
                Path("bin", program.name).symlink_to(program)
        return os.environ | {"PATH": str(Path("bin").resolve())}

    def test_a_shared_install_is_found(self):
        self.cmake(SOURCE, "built", "-DBUILD_SHARED_LIBS=ON")
        self.run_tool("cmake", "--install", "built", "--prefix", Path("prefix").resolve())
        shutil.rmtree("built")
        library = next(Path("prefix").rglob("libvfile.so.1"))
        names = self.output("nm", "-D", "--defined-only", "--format=just-symbols", library).split()
        self.assertEqual([name for name in names if not name.startswith(b"vfile_")], [])
        self.check_find_package("prefix")

    def test_a_static_install_is_found(self):
        self.cmake(SOURCE, "built", "-DVFILE_WITH_DEFAULTS=OFF", "-DVFILE_FORMATS=patr",
                   *(f"-DVFILE_WITH_{name}=ON" for name in ("FILES", "FS", "MALLOC", "THREADS", "ZSTD")))
        self.run_tool("cmake", "--install", "built", "--prefix", Path("prefix").resolve())
        shutil.rmtree("built")
        self.check_find_package("prefix", has_everything=False)

    def test_fetch_content_needs_no_python_and_installs_nothing(self):
        fetch = re.sub(r"(GIT_REPOSITORY) \S+", rf"\1 {self.snapshot().as_uri()}", from_the_manual("include(Fetch"))
        self.write("game/CMakeLists.txt", f"""{PROJECT}include_directories(.)
            add_executable(game game.c)
            {fetch}
            add_executable(client {CLIENT})
            target_link_libraries(client vfile::vfile-diff)
            add_executable(launcher {LAUNCHER})
            target_link_libraries(launcher vfile::vfile-update)
            install(TARGETS game)""".encode())
        shutil.copy(GAME, "game")
        self.lay_traps("game")
        self.cmake("game", "built", env=self.without_python())
        self.check_game("built/game")
        self.assertEqual(self.output("built/client"), b"client\n")
        self.check_launcher("built/launcher")
        self.run_tool("cmake", "--install", "built", "--prefix", Path("prefix").resolve())
        self.assertEqual([path.name for path in Path("prefix").rglob("*") if path.is_file()], ["game"])

    def test_a_subdirectory_with_one_format(self):
        self.write("device/CMakeLists.txt", f"""{PROJECT}{from_the_manual("set(VFILE_WITH_DEFAULTS")}
            add_executable(device {DEVICE})
            target_link_libraries(device vfile::vfile)""".encode())
        Path("device/vfile").symlink_to(SOURCE)
        self.cmake("device", "built", env=self.without_python())
        self.check_device("built/device", VFP_HEAP, "--format", "vfp2", "--small")
        self.assertNotIn(b"libz", self.output("readelf", "-d", "built/device"))
        self.refused("unknown format", "built/device", "old", "patch", 100000)

    def test_a_misspelt_format_is_refused(self):
        done = self.run_tool("cmake", "-S", SOURCE, "-B", "built", "-DVFILE_FORMATS=pat", status=1)
        self.assertIn(b"no format called pat", done.stderr)
