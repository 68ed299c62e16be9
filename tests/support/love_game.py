"""Writes two versions of a small LÖVE game, for `tools/dev love`.

usage: python3 -m support.love_game OLD-FOLDER NEW-FOLDER

It needs no window. It walks a ball over a long level and a picture, and prints where that ends.
The new version changes one tile near the level's start, and a corner of the picture.
"""

import random
import struct
import sys
import zlib
from pathlib import Path

SIDE = 512
CONF = "function love.conf(t) t.modules.window, t.modules.graphics, t.modules.audio = false, false, false end\n"
MAIN = f"""
function love.load()
    local picture, x, y = love.image.newImageData("ground.png"), 0, 0
    for _, tile in ipairs(require("level")) do
        local height = math.floor(picture:getPixel(x, y) * 255 + 0.5)
        x, y = (x + tile[1] + height) % {SIDE}, (y * 3 + tile[2] + x) % {SIDE}
    end
    print(x, y, love.data.encode("string", "hex", love.data.hash("md5", picture)))
    love.event.quit()
end
function love.errorhandler(message) print(message) os.exit(1) end
"""


def png(rows: list[bytes]) -> bytes:
    """In grey, and with libpng's chunks of 8 KiB."""
    def chunk(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    stream = zlib.compress(b"".join(b"\0" + row for row in rows))
    return b"".join([b"\x89PNG\r\n\x1a\n", chunk(b"IHDR", struct.pack(">IIBBBBB", SIDE, SIDE, 8, 0, 0, 0, 0)),
                     *(chunk(b"IDAT", stream[at : at + 8192]) for at in range(0, len(stream), 8192)),
                     chunk(b"IEND", b"")])


def write_game(folder: Path, is_new: bool) -> None:
    generator = random.Random(1)
    rows = [bytes(generator.choices(range(0, 256, 8), k=SIDE)) for _ in range(SIDE)]
    tiles = [f"{{{generator.randrange(9999)}, {generator.randrange(9999)}}}," for _ in range(30_000)]
    if is_new:
        rows[:8] = [bytes(8) + row[8:] for row in rows[:8]]
        tiles.insert(100, "{7, 7},")
    folder.mkdir(parents=True)
    (folder / "conf.lua").write_text(CONF)
    (folder / "main.lua").write_text(MAIN)
    (folder / "level.lua").write_text("\n".join(["return {", *tiles, "}"]))
    (folder / "ground.png").write_bytes(png(rows))


if __name__ == "__main__":
    write_game(Path(sys.argv[1]), False)
    write_game(Path(sys.argv[2]), True)
