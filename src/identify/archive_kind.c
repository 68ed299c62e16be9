#include "identify/archive_kind.h"

#include "archive/gzip.h"
#include "archive/lab.h"
#include "archive/zip.h"
#include "identify/consoles.h"
#include "overlay/overlay.h"

#if VF_CAN_IDENTIFY

#define HEAD_SIZE 264U /* enough for tar, whose signature lies furthest in */
#define TAR_AT_SIGNATURE 257U
#define CPIO_HEADER_SIZE 26U
#define MOST_SKIPPED_FRAMES 1024 /* far more than any program writes, and quick to pass */

static bool is_tar(const uint8_t *head)
{
    /* The oldest kind has no signature, and nothing but zeros from there on. */
    return memcmp(head + TAR_AT_SIGNATURE, "ustar", 5) == 0 ||
           (head[0] && vf_is_tar_header(head, HEAD_SIZE));
}

static bool is_bzip2(const uint8_t *head)
{
    return memcmp(head + 4, "1AY&SY", 6) == 0;
}

/* No signature: the coder's settings, a dictionary of 2^n or 3 * 2^n bytes, the size or all ones,
 * and the zero with which a range coder starts. Other settings than the usual need all ones. */
static bool is_lzma(const uint8_t *head)
{
    uint32_t dictionary = vf_le32(head + 1);
    uint32_t power = dictionary % 3 ? dictionary : dictionary / 3;
    uint64_t size = vf_le64(head + 5);
    bool has_settings = size == UINT64_MAX ? head[0] > 0 && head[0] < 9 * 5 * 5
                                           : head[0] == 0x5D && size > 0 && size >> 40 == 0;
    return has_settings && dictionary >= 4 * VF_KIB && (power & (power - 1)) == 0 && head[13] == 0;
}

/* Two bytes, and then block mode with codes of 9 to 16 bits. */
static bool is_compress(const uint8_t *head)
{
    return head[0] == 0x1F && head[1] == 0x9D && head[2] >= 0x89 && head[2] <= 0x90;
}

/* The binary kind has a signature of only two bytes, so its first name must end where it says. */
static bool is_cpio(const uint8_t *head)
{
    unsigned magic = vf_le16(head);
    if (magic != 0x71C7 && magic != 0xC771)
        return memcmp(head, "07070", 5) == 0 && head[5] && strchr("127", head[5]);
    size_t name_size = magic == 0x71C7 ? vf_le16(head + 20) : (size_t)head[20] << 8 | head[21];
    const uint8_t *name = head + CPIO_HEADER_SIZE;
    return name_size > 1 && name_size <= HEAD_SIZE - CPIO_HEADER_SIZE &&
           memchr(name, 0, name_size) == name + name_size - 1;
}

static bool is_cab(const uint8_t *head)
{
    return memcmp(head, "MSCF\0\0\0\0", 8) == 0;
}

static bool is_lha(const uint8_t *head)
{
    return memcmp(head + 2, "-l", 2) == 0 && (head[4] == 'h' || head[4] == 'z') && head[6] == '-';
}

static bool is_uuencoded(const uint8_t *head)
{
    size_t at = memcmp(head, "begin ", 6) == 0           ? 6
                : memcmp(head, "begin-base64 ", 13) == 0 ? 13
                                                         : 0;
    return at && head[at] >= '0' && head[at] <= '7' && head[at + 3] == ' ';
}

#define CHECKED_STREAM (VF_IS_STREAM | VF_HAS_CHECKSUMS)
#define OPAQUE_STREAM (CHECKED_STREAM | VF_IS_OPAQUE)

const vf_archive_kind vf_archive_kinds[] = {
    [VF_ARCHIVE_ZIP] = {"ZIP", "a ZIP archive", "zip ", VF_HAS_CHECKSUMS,
                        .recognises = vf_zip_recognises, .test = vf_test_zip},
    [VF_ARCHIVE_LAB] = {"LAB", "a LAB archive", "", .recognises = vf_lab_recognises,
                        .test = vf_test_lab},
    [VF_ARCHIVE_GZIP] = {"gzip", "a gzip file", "gz tgz ", CHECKED_STREAM,
                         .recognises = vf_gzip_recognises, .test = vf_test_gzip},
    [VF_ARCHIVE_ZSTD] = {"zstd", "a zstd file", "zst ", CHECKED_STREAM | VF_HAS_FRAMES,
                         .signature = "\x28\xB5\x2F\xFD", .checksum_flags_at = 4,
                         .checksum_flags = 0x04},
    {"tar", "a tar archive", "tar ", .recognises = is_tar, .test = vf_test_tar},
    {"7z", "a 7z archive", "7z ", VF_HAS_CHECKSUMS | VF_IS_SOLID,
     .signature = "7z\xBC\xAF\x27\x1C"},
    {"RAR", "a RAR archive", "rar ", VF_HAS_CHECKSUMS, .signature = "Rar!\x1A\x07"},
    {"CAB", "a CAB archive", "cab ", VF_HAS_CHECKSUMS, .recognises = is_cab},
    {"LHA", "an LHA archive", "lha lzh ", VF_HAS_CHECKSUMS, .recognises = is_lha},
    {"xar", "a xar archive", "xar ", VF_HAS_CHECKSUMS, .signature = "xar!"},
    {"cpio", "a cpio archive", "cpio ", .recognises = is_cpio},
    {"ar", "an ar archive", "", .signature = "!<arch>\n"},
    {"RPM", "an RPM package", "", .signature = "\xED\xAB\xEE\xDB"},
    {"WARC", "a WARC archive", "", .signature = "WARC/1."},
    {"xz", "an xz file", "xz ", CHECKED_STREAM, .signature = "\3757zXZ", .checksum_flags_at = 7,
     .checksum_flags = 0x0F},
    {"bzip2", "a bzip2 file", "bz2 ", CHECKED_STREAM, .recognises = is_bzip2},
    {"lzip", "an lzip file", "lz ", CHECKED_STREAM, .signature = "LZIP\1"},
    {"LZ4", "an LZ4 file", "lz4 ", CHECKED_STREAM | VF_HAS_FRAMES, .signature = "\x04\x22\x4D\x18",
     .checksum_flags_at = 4, .checksum_flags = 0x14},
    {"LZ4", "an LZ4 file", "", VF_IS_STREAM | VF_HAS_FRAMES,
     .signature = "\x02\x21\x4C\x18"}, /* legacy */
    {"LZMA", "an LZMA file", "lzma ", VF_IS_STREAM | VF_IS_DOUBTFUL, .recognises = is_lzma},
    {"compress", "a .Z file", "z ", VF_IS_STREAM | VF_IS_DOUBTFUL, .recognises = is_compress},
    {"uuencode", "a uuencoded file", "uue ", VF_IS_STREAM, .recognises = is_uuencoded},
    /* libarchive would start another program for these three. */
    {"lzop", "an lzop file", "lzo ", OPAQUE_STREAM, .signature = "\x89LZO"},
    {"lrzip", "an lrzip file", "lrz ", OPAQUE_STREAM, .signature = "LRZI"},
    {"GRZip", "a GRZip file", "grz ", OPAQUE_STREAM, .signature = "GRZipII"},
    {"CHD", "a compressed CHD image", "", OPAQUE_STREAM, .signature = "MComprHD"},
    {"CSO", "a compressed CSO image", "", VF_IS_STREAM | VF_IS_OPAQUE, .signature = "CISO"},
    {"RVZ", "a compressed RVZ image", "", OPAQUE_STREAM, .signature = "RVZ\1"},
    {.format = NULL},
};

vfile_status vf_skip_frames(vfile *file, uint64_t *offset, vfile_error *error)
{
    uint8_t head[8];
    *offset = 0;
    for (int i = 0; i < MOST_SKIPPED_FRAMES; i++, *offset += sizeof head + vf_le32(head + 4)) {
        VF_TRY(vf_read_padded(file, head, sizeof head, *offset, error));
        if ((vf_le32(head) & ~0xFU) != 0x184D2A50U)
            break;
    }
    return VFILE_OK;
}

static bool matches(const vf_archive_kind *row, const uint8_t *head)
{
    return row->signature ? memcmp(head, row->signature, strlen(row->signature)) == 0
                          : row->recognises(head);
}

vfile_status vf_archive_kind_of(vfile *file, const vf_archive_kind **kind, vfile_error *error)
{
    uint8_t head[HEAD_SIZE];
    uint64_t start;
    *kind = NULL;
    VF_TRY(vf_skip_frames(file, &start, error));
    VF_TRY(vf_read_padded(file, head, sizeof head, start, error));
    for (const vf_archive_kind *row = vf_archive_kinds; row->format && !*kind; row++)
        if ((start == 0 || row->traits & VF_HAS_FRAMES) && matches(row, head))
            *kind = row;
    if (*kind && (*kind)->traits & VF_IS_DOUBTFUL && file->name && vf_console_named(file->name))
        *kind = NULL;
    return VFILE_OK;
}

bool vf_is_named_as_archive(const char *name)
{
    const vf_archive_kind *kind = vf_archive_kinds;
    while (kind->format && !vf_has_extension(name, kind->extensions, false))
        kind++;
    return kind->format != NULL;
}

bool vf_is_surely_archive(const vf_archive_kind *kind, const vfile *file)
{
    return kind &&
           (!(kind->traits & VF_IS_DOUBTFUL) || (file->name && vf_is_named_as_archive(file->name)));
}

vfile_status vf_archive_kind_by_end(vfile *file, const vf_archive_kind **kind, vfile_error *error)
{
    bool is_zip = false;
    vfile_status status = VF_HAS_ZIP ? vf_zip_probe(file, &is_zip, error) : VFILE_OK;
    *kind = is_zip ? &vf_archive_kinds[VF_ARCHIVE_ZIP] : NULL;
    return status;
}

bool vf_archive_has_checksums(const vf_archive_kind *kind, vfile *file)
{
    if (!kind->checksum_flags)
        return kind->traits & VF_HAS_CHECKSUMS;
    uint8_t flags;
    uint64_t start;
    return vf_skip_frames(file, &start, NULL) == VFILE_OK &&
           vf_read(file, &flags, 1, start + kind->checksum_flags_at, NULL) == VFILE_OK &&
           flags & kind->checksum_flags;
}

vfile_status vf_protect_archive(vfile *original, vfile *patch, vfile *result, const vf_pass *pass)
{
    const vf_archive_kind *kind;
    const vf_archive_kind *result_kind;
    bool is_sound = false;
    VF_TRY(vf_archive_kind_of(original, &kind, pass->error));
    if (!vf_is_surely_archive(kind, original))
        return VFILE_OK;
    if (result->size == original->size)
        VF_TRY(vf_starts_with(result, original, &is_sound, pass));
    VF_TRY(vf_archive_kind_of(result, &result_kind, pass->error));
    if (!is_sound && result_kind == kind && kind->test)
        VF_TRY(vf_archive_survives(kind->test, original, result, &is_sound, pass));
    else if (!is_sound && result_kind == kind)
        is_sound = kind->traits == 0; /* its members lie in it as they are, and may be patched so */
    return is_sound ? VFILE_OK
                    : VF_WRONG_ORIGINAL(pass->error, original, patch,
                                        "it is %s, and the result is not %s; the patch is probably "
                                        "for the unpacked file",
                                        kind->description,
                                        kind->test ? "a sound one" : "known to be a sound one");
}

#endif
