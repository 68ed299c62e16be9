"""vfile as others get it: installed, from a tarball and as a subproject."""

import os
import platform
import re
import shutil
import tarfile
import unittest
from pathlib import Path

from harness import BUILD, SOURCE, ToolTest

CLIENT = SOURCE / "tests/packaging/client.c"
TOOLS = ["patchr", "diffr", "mklab", "unlab", "vfile-mount"]
QUICK = ["--buildtype=plain", "-Dtests=disabled"]


class Packaging(ToolTest):
    def snapshot(self):
        """A repository of the files as they are now, committed or not."""
        shutil.copytree(SOURCE, "repository", ignore=shutil.ignore_patterns("build", ".git"))
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
        for arguments in (["init", "-qb", "main"], ["add", "."], [*identity, "commit", "-qm", "Snapshot"]):
            self.run_tool("git", *arguments, cwd="repository")
        return Path("repository").resolve()

    def check_clients(self, libraries, environment):
        def flags(*arguments):
            return self.output("pkg-config", *arguments, env=environment).decode().split()

        strict = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]
        for language in (["cc", "-std=c11"], ["c++", "-std=c++11", "-x", "c++"]):
            self.run_tool(*language, *strict, CLIENT, "-o", "client", *flags("--cflags", "--libs", "vfile-diff"))
            self.assertEqual(self.output("./client", env={"LD_LIBRARY_PATH": str(libraries)}), b"client\n")
            for header in Path(flags("--cflags-only-I", "vfile")[0][2:], "vfile").iterdir():
                self.run_tool(*language, *strict, *flags("--cflags", "vfile"), "-fsyntax-only", header)

        for shared in libraries.glob("*.so*"):
            shared.rename(shared.with_name("hidden-" + shared.name))
        self.run_tool("cc", CLIENT, "-o", "client", *flags("--static", "--cflags", "--libs", "vfile-diff"))
        self.assertEqual(self.output("./client"), b"client\n")

    def test_a_dist_tarball_installs_and_serves_clients(self):
        prefix = Path("prefix").resolve()
        self.run_tool("meson", "setup", "first", self.snapshot(), *QUICK)
        self.run_tool("meson", "dist", "-C", "first", "--no-tests", "--formats=gztar")
        with tarfile.open(next(Path("first/meson-dist").glob("*.tar.gz"))) as tarball:
            tarball.extractall("unpacked")
        self.run_tool("meson", "setup", "second", next(Path("unpacked").iterdir()), *QUICK,
                      f"--prefix={prefix}", "--libdir=lib")
        self.run_tool("meson", "install", "-C", "second")
        shutil.rmtree("second")

        self.assertIn(b"[libvfile.so.1]", self.output("readelf", "-d", prefix / "lib/libvfile.so"))
        for tool in TOOLS:
            manual = (prefix / f"share/man/man1/{tool}.1").read_text().replace("\\-", "-")
            options = set(re.findall(r"--[a-z-]+", self.output(prefix / "bin" / tool, "--help").decode()))
            self.assertEqual({option for option in options if option not in manual}, set())
            script = (f". {prefix}/share/bash-completion/completions/{tool}; COMP_WORDS=({tool} --ver); COMP_CWORD=1;"
                      f" _vfile_tool {prefix}/bin/{tool} --ver {tool}; echo ${{COMPREPLY[@]}}")
            self.assertEqual(self.output("bash", "-c", script), b"--version\n")
        self.check_clients(prefix / "lib", os.environ | {"PKG_CONFIG_PATH": str(prefix / "lib/pkgconfig")})

    def test_a_subproject_from_a_git_url(self):
        self.write("game/subprojects/vfile.wrap",
                   f"[wrap-git]\nurl = {self.snapshot().as_uri()}\nrevision = main\n"
                   "[provide]\ndependency_names = vfile, vfile-diff\n".encode())
        self.write("game/meson.build",
                   b"project('game', 'c', default_options: ['default_library=static'])\n"
                   b"executable('client', 'client.c', dependencies: dependency('vfile-diff'))\n")
        shutil.copy(CLIENT, "game")
        self.run_tool("meson", "setup", "built", "game", "--force-fallback-for=vfile")
        self.run_tool("meson", "compile", "-C", "built", "client")
        self.assertEqual(self.output("built/client"), b"client\n")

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
        for library in ("libvfile.a", "libvfile-diff.a"):
            table = self.output("objdump", "-t", BUILD / "src" / library).decode()
            self.assertNotRegex(table, r" O \.t?(bss|data(?!\.rel\.ro))")
            self.assertNotRegex(table, r"\*UND\*.*\b(abort|exit|f?printf|puts|qsort|calloc|realloc)\n")

    @unittest.skipUnless(platform.machine() == "x86_64", "the ABI is recorded for x86-64")
    def test_the_abi_of_every_release_still_holds(self):
        records = list((SOURCE / "tests/released").glob("*/*.abi"))
        self.assertGreaterEqual(len(records), 4)
        for record in records:
            self.run_tool("abidiff", "--no-added-syms", "--fail-no-debug-info", "--suppressions",
                                 SOURCE / "tests/released/allowed.suppress", record,
                                 BUILD / "src" / record.with_suffix(".so").name)
