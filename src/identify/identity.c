#include "identify/identity.h"

#include "archive/catalog.h"
#include "format/formats.h"
#include "format/vfp/vfp_update.h"
#include "identify/archive_kind.h"
#include "identify/names.h"
#include "n64/byte_order.h"

#if VF_CAN_IDENTIFY

#define TEXT_SIZE 128 /* in which a web page must show its first tag */

#define NOT_READ ", which vfile does not read; apply it with "

static const char web_page[] = "a web page, saved in place of the patch; download the file itself";

/* Files that users take for patches. */
static const struct {
    const char *signature;
    const char *description;
} foreign_files[] = {
    {"version https://git-lfs",
     "a Git LFS pointer, not the patch itself; download the real file, or run git lfs pull"},
    {"BSDIFF4", "a bsdiff patch" NOT_READ "bspatch"},
    {"BSDF2", "a bsdiff patch" NOT_READ "bspatch"},
    {"ENDSLEY/BSDIFF", "a bsdiff patch" NOT_READ "bspatch"},
    {"APS1", "an APS patch" NOT_READ "RomPatcher.js"},
    {"NINJA", "a RUP (NINJA) patch" NOT_READ "RomPatcher.js"},
    {"HDIFF", "an HDiffPatch patch" NOT_READ "hpatchz"},
    {"%XDZ00", "an xdelta 1 patch" NOT_READ "xdelta 1.1"},
    {"%XDELTA", "an xdelta 1 patch" NOT_READ "xdelta 1.1"},
    {"diff -", "a text diff" NOT_READ "patch"},
    {"--- ", "a text diff" NOT_READ "patch"},
    {"{\"payload\"", web_page},
    {"404: Not Found", web_page},
};

static const char *describe_foreign(vfile *file)
{
    static const char *const tags[] = {"<!doctype", "<html", "<head", "<body",   "<meta",
                                       "<title",    "<!--",  "<?xml", "<script", "<div"};
    char text[TEXT_SIZE + 1] = "";
    if (vf_read_padded(file, text, TEXT_SIZE, 0, NULL) != VFILE_OK)
        return NULL;
    for (size_t i = 0; i < VF_COUNT(foreign_files); i++)
        if (strncmp(text, foreign_files[i].signature, strlen(foreign_files[i].signature)) == 0)
            return foreign_files[i].description;
    const char *start = text + strspn(text, "\xEF\xBB\xBF \t\r\n");
    for (size_t i = 0; i < VF_COUNT(tags); i++)
        if (vf_name_compare(start, tags[i], strlen(tags[i])) == 0)
            return web_page;
    return NULL;
}

static void identify_rom(vfile *file, vfile_identity *identity)
{
    const vf_console *console = vf_console_of(file);
    identity->byte_order = vf_n64_order_name(vf_n64_order_of(file));
    identity->header_size = vf_likely_header(file);
    if (console)
        identity->description = console->description;
    else if (file->name && vf_role_of(file->name, file->size) == VF_ROLE_ROM)
        console = vf_console_named(file->name);
    if (!console || !console->format)
        return;
    identity->kind = VFILE_KIND_ROM;
    identity->format = console->format;
    if (!identity->description)
        identity->description = "named like a ROM";
}

vfile_status vf_identify_other(vfile *file, vfile_identity *identity, vfile_error *error)
{
    const vf_archive_kind *archive;
    *identity = (vfile_identity){.format = ""};
    VF_TRY(vf_archive_kind_of(file, &archive, error));
    if (!archive) {
        identity->description = describe_foreign(file);
        if (!identity->description)
            identify_rom(file, identity);
    }
    /* Looking at the end of a file that is decoded as it is read would take a whole pass. */
    if (!archive && !identity->description && (file->is_storage || file->data))
        VF_TRY(vf_archive_kind_by_end(file, &archive, error));
    if (archive)
        *identity = (vfile_identity){.kind = archive->traits & VF_IS_STREAM ? VFILE_KIND_COMPRESSED
                                                                            : VFILE_KIND_ARCHIVE,
                                     .format = archive->format,
                                     .description = archive->description,
                                     .has_checksums = vf_archive_has_checksums(archive, file)};
    return VFILE_OK;
}

static vfile_status discard(void *context, const void *data, size_t size)
{
    (void)context, (void)data, (void)size;
    return VFILE_OK;
}

static bool is_text(const uint8_t head[VF_HEAD_SIZE])
{
    for (size_t i = 0; i < VF_HEAD_SIZE; i++)
        if ((head[i] < ' ' || head[i] > '~') && (head[i] < '\t' || head[i] > '\r'))
            return false;
    return true;
}

/* Notes may begin with "PATCH", and many a ROM like a zlib stream. Only then, and if the name does
 * not tell, is it worth the pass that parsing takes. */
static vfile_status confirm_patch(vfile *file, const uint8_t head[VF_HEAD_SIZE],
                                  const vf_format *format, bool *is_patch, vfile_error *error)
{
    *is_patch = !(format->is_compressed || is_text(head)) ||
                (file->name && vf_role_of(file->name, file->size) == VF_ROLE_PATCH);
    if (*is_patch || !VFILE_WITH_DESCRIBE)
        return VFILE_OK;
    vfile_error failure;
    vfile_options options = VFILE_OPTIONS_INIT;
    options.allocator = file->allocator;
    options.cache_bytes = file->buffer_size; /* enough for one pass, and within what it may spend */
    vf_text text = {.sink = &(vfile_sink){discard, NULL}, .error = &failure};
    vfile_status status = format->engine->describe(format, file, &text, options, &failure);
    *is_patch = status == VFILE_OK;
    return vf_is_fault(status) ? vf_forward(error, &failure) : VFILE_OK;
}

vfile_status vfile_identify(vfile *file, vfile_identity *identity, vfile_error *error)
{
    uint8_t head[VF_HEAD_SIZE];
    const vf_format *format;
    if (!file || !identity)
        return VF_NULL_ARGUMENT(error);
    *identity = (vfile_identity){.format = ""};
    VF_TRY(vf_format_of(file, head, &format, error));
    bool is_update = vf_vfp_is_update(head);
    bool is_patch = false;
    if (format && !format->is_archive)
        VF_TRY(confirm_patch(file, head, format, &is_patch, error));
    if (!is_patch)
        return vf_identify_other(file, identity, error);
    identity->kind = is_update ? VFILE_KIND_UPDATE : VFILE_KIND_PATCH;
    identity->format = format->name;
    identity->description = is_update ? "an update of a folder" : "a patch";
    return VFILE_OK;
}

#endif
