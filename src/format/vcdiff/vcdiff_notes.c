#include "format/vcdiff/vcdiff_notes.h"

#if VF_READS(VCDIFF)

/* Two names of 255 characters, of up to three bytes each on Windows, and their digests. */
#define LONGEST_NOTES 2048
#define DIGITS (2 * VF_BLAKE3_SIZE)
#define HDIFFZ "$hdiffz-VCDIFF"

/* A level may follow the letter. */
static const vf_vcdiff_packer *packer_named(const char *field)
{
    static const vf_vcdiff_packer packers[] = {
        {'B', "bzip2", "BZh"},
        {'G', "gzip", "\37\213"},
        {'Y', "xz", "\3757zXZ"},
        {'Z', "compress", "\37\235"},
    };
    for (size_t i = 0; i < VF_COUNT(packers); i++)
        if (field[0] == packers[i].letter &&
            (!field[1] || (field[1] >= '0' && field[1] <= '9' && !field[2])))
            return &packers[i];
    return NULL;
}

/* Cuts "#" and the digest's digits off the end of a name. */
static void take_digest(char *name, vf_vcdiff_file *file)
{
    static const char digits[] = "0123456789abcdef";
    char *mark = strrchr(name, '#');
    file->has_digest = mark && strspn(mark + 1, digits) == DIGITS && !mark[1 + DIGITS];
    if (!file->has_digest)
        return;
    *mark++ = '\0';
    for (size_t i = 0; i < DIGITS; i++)
        file->digest[i / 2] =
            (uint8_t)(file->digest[i / 2] << 4 | (strchr(digits, mark[i]) - digits));
}

/* Tells whether the fields are a name and a packer or none. */
static bool take_file(char *name, const char *packer, vf_vcdiff_file *file)
{
    take_digest(name, file);
    vf_print(file->name, sizeof file->name, "%s", name);
    file->packer = packer_named(packer);
    return file->packer || !*packer;
}

static void forget_files(vf_vcdiff_notes *notes)
{
    notes->file_count = 0;
    notes->result = notes->original = (vf_vcdiff_file){0};
}

/* xdelta3 writes "result/packer/original/packer", or the first half if there was no original. */
static void take_files(char *text, vf_vcdiff_notes *notes)
{
    char *fields[4] = {text};
    unsigned count = 1;
    for (char *slash = text; (slash = strchr(slash, '/')) != NULL; count++) {
        *slash++ = '\0';
        if (count < VF_COUNT(fields))
            fields[count] = slash;
    }
    if (count != 2 && count != 4)
        return;
    notes->seems_packed = packer_named(count == 4 && *fields[3] ? fields[3] : fields[1]) != NULL;
    if (strncmp(text, VCDIFF_BASE64_MARK, strlen(VCDIFF_BASE64_MARK)) == 0)
        return;
    notes->file_count = count / 2;
    bool is_sound = take_file(fields[0], fields[1], &notes->result);
    if (count == 4)
        is_sound &= take_file(fields[2], fields[3], &notes->original);
    else if (notes->result.packer && !notes->result.has_digest)
        is_sound = strchr(text, '.') != NULL; /* "new.bz2/B" is a file, and "Side A/B" is not */
    if (!is_sound)
        forget_files(notes);
}

void vf_vcdiff_take_notes(vf_reader *in, uint64_t size, vf_vcdiff_notes *notes)
{
    char text[LONGEST_NOTES + 1] = "";
    *notes = (vf_vcdiff_notes){.offset = in->position, .size = size};
    vf_take(in, size <= LONGEST_NOTES ? text : NULL, size);
    notes->is_from_hdiffz = strncmp(text, HDIFFZ, strlen(HDIFFZ)) == 0;
    take_files(text, notes);
}

void vf_vcdiff_expect_original(vf_vcdiff_notes *notes)
{
    if (notes->file_count == 1 && !notes->result.has_digest)
        forget_files(notes);
}

#endif
