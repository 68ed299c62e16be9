"""vfile as Meson gives it to others: installed, from a tarball and as a subproject."""

import os
import platform
import re
import shutil
import tarfile
import unittest
from pathlib import Path

from clients import CLIENT, DEVICE, GAME, LAUNCHER, STRICT, VFP_HEAP, ClientTest, from_the_manual
from harness import BUILD, SOURCE

TOOLS = ["patchr", "diffr", "mklab", "unlab", "vfile-mount", "vfile-sign"]


class Packaging(ClientTest):
    def check_clients(self, libraries, environment):
        def flags(*arguments):
            return self.output("pkg-config", *arguments, env=environment).decode().split()

        for language in (["cc", "-std=c11"], ["c++", "-std=c++11", "-x", "c++"]):
            self.run_tool(*language, *STRICT, CLIENT, "-o", "client", *flags("--cflags", "--libs", "vfile-diff"))
            self.assertEqual(self.output("./client", env={"LD_LIBRARY_PATH": str(libraries)}), b"client\n")
            for header in Path(flags("--cflags-only-I", "vfile")[0][2:], "vfile").iterdir():
                self.run_tool(*language, *STRICT, *flags("--cflags", "vfile"), "-fsyntax-only", header)

        self.run_tool("cc", "-static", CLIENT, "-o", "client", *flags("--static", "--cflags", "--libs", "vfile-diff"))
        self.assertEqual(self.output("./client"), b"client\n")
        self.run_tool("cc", *STRICT, LAUNCHER, "-o", "launcher", *flags("--cflags", "--libs", "vfile-update"))
        self.check_launcher("./launcher", env={"LD_LIBRARY_PATH": str(libraries)})

    def check_tools(self, prefix):
        for tool in TOOLS:
            manual = (prefix / f"share/man/man1/{tool}.1").read_text().replace("\\-", "-")
            options = set(re.findall(r"--[a-z-]+", self.output(prefix / "bin" / tool, "--help").decode()))
            self.assertEqual({option for option in options if option not in manual}, set())
            script = (f". {prefix}/share/bash-completion/completions/{tool}; COMP_WORDS=({tool} --vers); COMP_CWORD=1;"
                      f" _vfile_tool {prefix}/bin/{tool} --vers {tool}; echo ${{COMPREPLY[@]}}")
            self.assertEqual(self.output("bash", "-c", script), b"--version\n")

    def test_a_dist_tarball_installs_and_serves_clients(self):
        prefix = Path("prefix").resolve()
        self.run_tool("meson", "setup", "first", self.snapshot(), "-Dauto_features=disabled")
        self.run_tool("meson", "dist", "-C", "first", "--no-tests", "--formats=gztar")
        with tarfile.open(next(Path("first/meson-dist").glob("*.tar.gz"))) as tarball:
            tarball.extractall("unpacked")
        unpacked = next(Path("unpacked").iterdir())
        self.run_tool("cc", "-fsyntax-only", unpacked / "amalgamation/vfile.c")
        self.run_tool("meson", "setup", "second", unpacked, "--buildtype=plain", f"--prefix={prefix}", "--libdir=lib")
        self.run_tool("meson", "install", "-C", "second")
        self.assertFalse(Path("second/tests").exists())
        shutil.rmtree("second")

        self.assertIn(b"[libvfile.so.1]", self.output("readelf", "-d", prefix / "lib/libvfile.so"))
        self.check_tools(prefix)
        self.check_clients(prefix / "lib", os.environ | {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")})
        self.check_find_package(prefix)

    def test_a_static_install_with_lto_in_cflags(self):
        prefix = Path("prefix").resolve()
        self.run_tool("meson", "setup", "built", SOURCE, "--buildtype=plain", f"--prefix={prefix}", "--libdir=lib",
                      "-Ddefault_library=static", "-Dtools=disabled", env=os.environ | {"CFLAGS": "-flto"})
        self.run_tool("meson", "install", "-C", "built")
        self.assertNotIn(b" vf_", self.output("nm", "-g", *prefix.glob("lib/*.a")))
        self.check_clients(prefix / "lib", os.environ | {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")})
        self.check_find_package(prefix)

    def test_a_subproject_from_a_git_url_installs_nothing(self):
        wrap = re.sub(r"url = .*", f"url = {self.snapshot().as_uri()}", from_the_manual("[wrap-git]"))
        self.write("game/subprojects/vfile.wrap", wrap.encode())
        self.write("game/meson.build", (from_the_manual("project(") +
                   "executable('client', 'client.c', dependencies: dependency('vfile-diff'))\n").encode())
        for client in (CLIENT, GAME):
            shutil.copy(client, "game")
        self.lay_traps("traps")
        self.run_tool("meson", "setup", "built", "game", "--force-fallback-for=vfile", "--buildtype=plain",
                      f"--prefix={Path('prefix').resolve()}", f"-Dc_args=-I{Path('traps').resolve()}")
        self.run_tool("meson", "install", "-C", "built")
        self.assertEqual(self.output("built/client"), b"client\n")

        self.run_tool("meson", "setup", "--reconfigure", "built", "game", "-Dvfile:install_as_subproject=true")
        self.assertIn(b"/include/vfile/vfile.h", self.output("meson", "introspect", "--installed", "built"))
        shutil.rmtree("built")
        self.assertEqual([path.name for path in Path("prefix").rglob("*") if path.is_file()], ["game"])
        self.check_game("prefix/bin/game")

    def test_vfp_alone_needs_no_other_library(self):
        self.run_tool("meson", "setup", "built", SOURCE, "--buildtype=plain", "-Dwerror=true", "-Dformats=vfp",
                      "-Dzlib=disabled", "-Dauto_features=disabled")
        self.run_tool("meson", "compile", "-C", "built")
        self.run_tool("cc", f"-I{SOURCE}/include", DEVICE, "built/src/libvfile.a", "-o", "device")
        self.check_device("./device", VFP_HEAP, "--format", "vfp", "--small")

    def test_two_versions_are_refused(self):
        header = self.snapshot() / "src/core/build_options.h"
        header.write_text(header.read_text().replace('VF_VERSION "', 'VF_VERSION "9'))
        self.assertIn(b"differs from the version", self.run_tool("meson", "setup", "built", "repository", status=1).stdout)

    def test_the_tools_start_without_loading_what_they_seldom_need(self):
        for tool in TOOLS:
            unwanted = "libarchive|libvfile" + ("" if tool == "vfile-sign" else "|libcrypto")  # it always signs
            self.assertNotRegex(self.output("ldd", BUILD / "tools" / tool).decode(), unwanted)

    def test_libraries_export_the_public_names_only(self):
        declared = set()
        for header in (SOURCE / "include/vfile").iterdir():
            declared |= set(re.findall(r"^VFILE_API [^(]*\b(vfile_\w+)\(", header.read_text(), re.M))
        for suffix, flag in ((".so", "-D"), (".a", "-g")):
            libraries = [path for path in (BUILD / "src").glob("lib*" + suffix) if "unsealed" not in path.name]
            symbols = self.output("nm", flag, "--defined-only", "--format=just-symbols", *libraries).decode()
            self.assertEqual({name for name in symbols.split() if not name.endswith(":")}, declared)

    def test_the_reader_needs_no_framework_and_has_no_global_state(self):
        self.assertNotRegex(self.output("readelf", "-d", BUILD / "src/libvfile.so").decode(), "SDL|physfs|fuse")
        for library in ("libvfile.a", "libvfile-diff.a", "libvfile-update.a"):
            table = self.output("objdump", "-t", BUILD / "src" / library).decode()
            self.assertNotRegex(table, r" O \.t?(bss|data(?!\.rel\.ro))")
            self.assertNotRegex(table, r"\*UND\*.*\b(abort|exit|f?printf|puts|qsort|calloc|realloc)\n")

    def test_the_reader_cannot_change_the_disk(self):
        calls = r"(?m)^(write|rename(at)?|unlink(at)?|mkdir(at)?|ftruncate(64)?|fchmod)(@|$)"
        for library, check in (("libvfile.so", self.assertNotRegex), ("libvfile-update.so", self.assertRegex)):
            check(self.output("nm", "-Du", "--format=just-symbols", BUILD / "src" / library).decode(), calls)

    @unittest.skipUnless(platform.machine() == "x86_64", "the ABI is recorded for x86-64")
    def test_the_abi_of_every_release_still_holds(self):
        records = list((SOURCE / "tests/released").glob("*/*.abi"))
        self.assertGreaterEqual(len(records), 4)
        for record in records:
            self.run_tool("abidiff", "--no-added-syms", "--fail-no-debug-info", "--suppressions",
                                 SOURCE / "tests/released/allowed.suppress", record,
                                 BUILD / "src" / record.with_suffix(".so").name)
