"""What the tests of the ways to build have in common: clients, and patched files for them to read."""

import re
import shutil
from pathlib import Path

from harness import SOURCE, ToolTest

CLIENT, GAME, DEVICE = (SOURCE / f"tests/packaging/{name}.c" for name in ("client", "game", "device"))
LAUNCHER = SOURCE / "docs/examples/launcher.c"
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]
VFP_HEAP = 2560  # with 64-bit pointers; the Cortex-M4 port holds it to 2048
FORMATS = re.findall(r"^VF_FORMAT\((\w+)\)", (SOURCE / "src/format/formats.def").read_text(), re.M)


def from_the_manual(start):
    """The block of docs/building.md that starts so, so that what users copy is what is tested."""
    return re.search(rf"```\w*\n({re.escape(start)}.*?)```", (SOURCE / "docs/building.md").read_text(), re.S)[1]


class ClientTest(ToolTest):
    def setUp(self):
        super().setUp()
        self.make_pair()
        self.write("data/asset", self.old)
        self.write("patches/asset.patchr", Path("patch").read_bytes())

    def snapshot(self):
        """A repository of the files as they are now, committed or not."""
        shutil.copytree(SOURCE, "repository",
                        ignore=lambda folder, _: ["build", ".git"] if Path(folder) == SOURCE else [])
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
        for arguments in (["init", "-qb", "main"], ["add", "."], [*identity, "commit", "-qm", "Snapshot"]):
            self.run_tool("git", *arguments, cwd="repository")
        return Path("repository").resolve()

    def lay_traps(self, folder):
        """Headers of the game's own that are named like vfile's private ones."""
        for name in ["config.h", *(path.relative_to(SOURCE / "src") for path in (SOURCE / "src").rglob("*.h"))]:
            self.write(Path(folder, name), b"#error this header is the game's\n")

    def check_game(self, program, **options):
        self.assertTrue(self.output(program, **options) == self.new)

    def check_launcher(self, program, **options):
        self.write("installed/asset", self.old)
        self.write("newest/asset", self.new)
        self.run_tool("diffr", "installed", "newest", "update.vfp")
        self.run_tool(program, "installed", "update.vfp", **options)
        self.assertFile("installed/asset", self.new)

    def check_device(self, program, heap, *diffr_flags):
        self.run_tool("diffr", *diffr_flags, "old", "new", "device-patch")
        self.assertTrue(self.output(program, "old", "device-patch", heap) == self.new)

    def cmake(self, source, folder, *options, **keywords):
        self.run_tool("cmake", "-G", "Ninja", "-S", source, "-B", folder, "-DCMAKE_BUILD_TYPE=None", *options,
                      **keywords)
        self.run_tool("cmake", "--build", folder, **keywords)

    def check_find_package(self, prefix, has_everything=True):
        """Builds the manual's CMake project against an install, after moving the install."""
        project = from_the_manual("cmake_minimum_required")
        if has_everything:
            project += (f"add_executable(client {CLIENT})\n"
                        "target_link_libraries(client vfile::vfile-diff)\n"
                        f"add_executable(launcher {LAUNCHER})\n"
                        "target_link_libraries(launcher vfile::vfile-update)\n"
                        f"add_executable(frameworks {SOURCE}/docs/examples/frameworks.c)\n"
                        "target_include_directories(frameworks PRIVATE /usr/include/SDL2)\n"
                        "target_link_libraries(frameworks vfile::vfile-sdl2 vfile::vfile-physfs)\n")
        self.write("finder/CMakeLists.txt", project.encode())
        shutil.copy(GAME, "finder")
        moved = Path(prefix).rename("moved").resolve()
        self.cmake("finder", "found", f"-DCMAKE_PREFIX_PATH={moved}")
        self.check_game("found/game")
        if has_everything:
            self.assertEqual(self.output("found/client"), b"client\n")
            self.check_launcher("found/launcher")
        moved.rename(prefix)
