/* The CRC-32s of the stored members of a RAR 4 archive. */
#include "common/cli.h"
#include "common/fitting/unpacker.h"
#include "core/bytes.h"

#include <string.h>
#include <zlib.h>

#define SIGNATURE "Rar!\x1A\x07"
#define LEAST_BLOCK_SIZE 7U
#define MAIN_BLOCK 0x73U
#define FILE_BLOCK 0x74U
#define STORED 0x30U

/* Offsets in a block's header. */
enum {
    AT_TYPE = 2,
    AT_FLAGS = 3,
    AT_HEADER_SIZE = 5,
    AT_DATA_SIZE = 7,
    AT_CRC = 16,
    AT_METHOD = 25,
    AT_HIGH_DATA_SIZE = 32,
    FIELDS_SIZE = 36
};

enum {
    FILE_IS_SPLIT_OR_ENCRYPTED = 0x7,
    MAIN_HEADERS_ARE_ENCRYPTED = 0x80,
    FILE_IS_LARGE = 0x100,
    BLOCK_HAS_DATA = 0x8000
};

static bool has_crc(vfile *file, uint64_t offset, uint64_t size, uint64_t expected)
{
    unsigned char buffer[32 << 10];
    uLong crc = 0;
    for (uint64_t done = 0; done < size; done += sizeof buffer) {
        size_t count = vf_min_size(size - done, sizeof buffer);
        if (vfile_read_at(file, buffer, count, offset + done) != (int64_t)count)
            return false;
        crc = crc32(crc, buffer, (uInt)count);
    }
    return crc == expected;
}

vfile_status stored_rar_check(vfile *file, const char *name, vfile_error *error)
{
    char head[sizeof SIGNATURE]; /* RAR 5 has a 1 in place of the NUL */
    if (vfile_read_at(file, head, sizeof head, 0) != sizeof head ||
        memcmp(head, SIGNATURE, sizeof head) != 0)
        return VFILE_OK;
    for (uint64_t offset = sizeof SIGNATURE;;) {
        unsigned char header[FIELDS_SIZE] = {0};
        if (vfile_read_at(file, header, sizeof header, offset) < (int64_t)LEAST_BLOCK_SIZE)
            return VFILE_OK;
        bool is_file = header[AT_TYPE] == FILE_BLOCK;
        uint64_t flags = vf_le16(header + AT_FLAGS);
        uint64_t header_size = vf_le16(header + AT_HEADER_SIZE);
        uint64_t size = is_file || flags & BLOCK_HAS_DATA ? vf_le32(header + AT_DATA_SIZE) : 0;
        if (is_file && flags & FILE_IS_LARGE)
            size |= (uint64_t)vf_le32(header + AT_HIGH_DATA_SIZE) << 32;
        if (header_size < LEAST_BLOCK_SIZE || size > vfile_size(file) ||
            (header[AT_TYPE] == MAIN_BLOCK && flags & MAIN_HEADERS_ARE_ENCRYPTED))
            return VFILE_OK;
        offset += header_size;
        if (is_file && header[AT_METHOD] == STORED && !(flags & FILE_IS_SPLIT_OR_ENCRYPTED) &&
            !has_crc(file, offset, size, vf_le32(header + AT_CRC)))
            return cli_report(error, VFILE_ERR_CORRUPT,
                              "%s: corrupt or truncated RAR: a member's CRC-32 differs", name);
        offset += size;
    }
}
