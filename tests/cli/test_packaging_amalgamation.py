"""vfile as one C file, under each compiler, language standard and switch."""

import re
import shutil
import sys
from pathlib import Path

from clients import CLIENT, DEVICE, FORMATS, GAME, LAUNCHER, STRICT, VFP_HEAP, ClientTest
from harness import SOURCE, ToolTest

WARNINGS = [*STRICT, "-Wconversion", "-Wshadow", "-Wundef", "-Wvla", "-Wmissing-prototypes"]
OPTIONAL = {"ZSTD": "-lzstd", "LZMA": "-llzma", "ISAL": "-lisal", "OPENSSL": "-lcrypto"}
SWITCHES = re.findall(r"^#ifndef VFILE_WITH_(\w+)", (SOURCE / "src/core/build_options.h").read_text(), re.M)
MINIMAL = ["-DVFILE_WITH_DEFAULTS=0"]


class Amalgamation(ClientTest):
    generated = {}

    def setUp(self):
        super().setUp()
        if not self.generated:
            self.run_tool(sys.executable, SOURCE / "tools/build/amalgamate.py", "fresh")
            self.generated.update({path.relative_to("fresh"): path.read_bytes()
                                   for path in Path("fresh").rglob("*.[ch]")})
        for name, data in self.generated.items():
            self.write(name, data)
        for client in (GAME, DEVICE):
            shutil.copy(client, ".")

    def test_two_files_and_a_compiler(self):
        self.lay_traps(".")
        self.assertEqual(self.run_tool("cc", "game.c", "vfile.c", "-lz").stderr, b"")
        self.check_game("./a.out")
        shutil.rmtree("patches")
        self.refused("patches: No such file or directory", "./a.out")

    def test_gcc_optimises_it_without_a_warning(self):
        self.run_tool("gcc", "-std=c11", "-O2", *WARNINGS, "game.c", "vfile.c", "-lz")
        self.check_game("./a.out")

    def test_every_standard_from_c99(self):
        for compiler in ("gcc", "clang"):
            for standard in ("c99", "gnu99", "c17", "c2x"):
                with self.subTest(compiler=compiler, standard=standard):
                    self.run_tool(compiler, f"-std={standard}", "-Wall", "-Wextra", "-Werror", "-fsyntax-only",
                                  "vfile.c", "vfile-diff.c", "vfile-update.c")

    def test_all_the_libraries_link_together_under_clang(self):
        sources = sorted(Path().glob("vfile*.c"))
        self.run_tool("clang", "-c", *WARNINGS, *(f"-DVFILE_WITH_{name}=1" for name in OPTIONAL),
                      "-isystem/usr/include/SDL2", *sources)
        self.run_tool("clang", "-I.", CLIENT, *(source.with_suffix(".o") for source in sources),
                      "-lz", *OPTIONAL.values(), "-lSDL2", "-lphysfs")
        self.assertEqual(self.output("./a.out"), b"client\n")
        self.run_tool("clang", "-I.", LAUNCHER, "vfile.o", "vfile-update.o", "-lz", *OPTIONAL.values())
        self.check_launcher("./a.out")

    def test_the_smallest_builds(self):
        self.run_tool("gcc", "-Os", *WARNINGS, *MINIMAL, "-DVFILE_FORMAT_PATR=1", "device.c", "vfile.c", "-lz")
        self.check_device("./a.out", 12288, "--small")
        self.run_tool("gcc", "-Os", *WARNINGS, *MINIMAL, "-DVFILE_FORMAT_VFP=1", "-DVFILE_WITH_ZLIB=0",
                      "device.c", "vfile.c")
        self.check_device("./a.out", VFP_HEAP, "--format", "vfp", "--small")

    def link(self, *switches):
        """Unoptimised and whole, so that any call to a part that was left out is found."""
        self.run_tool("clang", *WARNINGS, *switches, "device.c", "vfile.c", "-lz", *OPTIONAL.values())

    def test_each_format_alone(self):
        for name in FORMATS:
            with self.subTest(format=name):
                self.link(*MINIMAL, f"-DVFILE_FORMAT_{name.upper()}=1")
                if name != "patr":
                    self.refused("unknown format", "./a.out", "old", "patch", 500000)

    def test_each_feature_alone_and_left_out(self):
        for name in sorted(set(SWITCHES) - {"DEFAULTS", "ZLIB"}):
            with self.subTest(feature=name):
                self.link(*MINIMAL, "-DVFILE_FORMAT_PATR=1", f"-DVFILE_WITH_{name}=1")
                self.check_device("./a.out", 500000)
                if name not in OPTIONAL:
                    self.link(f"-DVFILE_WITH_{name}=0")
                    self.check_device("./a.out", 500000)

    def test_one_format_can_be_left_out(self):
        self.link("-DVFILE_FORMAT_PATR=0")
        self.refused("unknown patch format", "./a.out", "old", "patch", 500000)
        self.check_device("./a.out", 500000, "--format", "bps")

    def test_a_compiler_that_is_not_gnu(self):
        self.run_tool("clang", "-fgnuc-version=0", *STRICT, "device.c", "vfile.c", "-lz")
        self.check_device("./a.out", 500000)

    def test_an_openssl_without_md5_init(self):
        self.run_tool("cc", *WARNINGS, *MINIMAL, "-DVFILE_FORMAT_PATR=1", "-DVFILE_WITH_OPENSSL=1",
                      "-DOPENSSL_NO_DEPRECATED", "device.c", "vfile.c", "-lz")
        self.check_device("./a.out", 500000)

    def test_funopen_serves_where_there_is_no_fopencookie(self):
        """libbsd stands in for a BSD's C library."""
        self.write("stream.c", b"""#include "vfile/stdio.h"
            int main(void) {
                char text[8] = "";
                FILE *stream = vfile_to_stdio(vfile_open_memory("hello, world", 12, NULL, NULL), NULL, NULL);
                return fseek(stream, -5, SEEK_END) || !fgets(text, 8, stream) || ftell(stream) != 12 ||
                       !fseek(stream, -99, SEEK_CUR) || fclose(stream) || puts(text) < 0;
            }""")
        self.run_tool("cc", *STRICT, *MINIMAL, "-DVFILE_WITH_MALLOC=1", "-DVFILE_WITH_STDIO=1", "-D__OpenBSD__",
                      "-DVFILE_FORMAT_PATR=1", "-include", "bsd/stdio.h", "stream.c", "vfile.c", "-lz", "-lbsd")
        self.assertEqual(self.output("./a.out"), b"world\n")
        self.assertIn(b"funopen", self.output("nm", "-u", "a.out"))


class PrivateNames(ToolTest):
    def test_files_and_headers_may_reuse_any_private_name(self):
        shutil.copytree(SOURCE / "tools/build", "tools/build")
        self.write("LICENSE", b"")
        self.write("src/libraries.txt", b"vfile: core\n")
        self.write("src/core/build_options.h", b'#ifndef OPTIONS\n#define OPTIONS\n#define VF_VERSION "0"\n#endif\n')
        self.write("src/core/shared.h", b"#ifndef SHARED\n#define SHARED\nstruct row { int size, (*run)(int); };\n#endif\n")
        for name, value in (("one", 1), ("two", 2)):
            self.write(f"src/core/{name}_part.h", f"""#ifndef PART_{name}\n#define PART_{name}
                typedef struct part {{ int size; }} part;
                static inline int half(void) {{ return {value}; }}\n#endif\n""".encode())
            self.write(f"src/core/{name}.c", f"""#include "core/shared.h"\n#include "core/{name}_part.h"
#include <stddef.h>\n#define BASE {value}\n#define TWICE(p) (size + (p).size)
                enum {{ FIRST = BASE, COUNT }};
                static const int size = BASE, table[] = {{BASE, 0}};
                typedef int (*step)(int);
                typedef struct state {{ part part; int size, table[COUNT]; step step; int (*run)(int); }} state;
                static int run(int x) {{ return x * table[0]; }} /* "run" */
                static const struct row row = {{.size = FIRST, .run = run}};
                int vf_{name}(void) {{
                    state s = {{.part = {{half()}}, .size = size, .step = run, .run = row.run}};
                    return s.step(1) + s.run(row.size) + TWICE(s.part) + (int)offsetof(state, part) + "size"[4];
                }}\n""".encode())
        self.write("main.c", b"int vf_one(void), vf_two(void);\nint main(void) { return vf_one() * 20 + vf_two(); }\n")
        self.run_tool(sys.executable, "tools/build/amalgamate.py", "out")
        self.run_tool("cc", *STRICT, "main.c", "out/vfile.c")
        self.run_tool("./a.out", status=4 * 20 + 10)
