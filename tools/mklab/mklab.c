/* mklab: packs a directory into a LAB archive. docs/formats/lab.md describes the format. */
#include "common/cli.h"
#include "common/output.h"
#include "platform/process/destination.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

const char cli_name[] = "mklab";
const char cli_help[] =
    "usage: mklab --grim|--emi DIRECTORY FILE\n"
    "\n"
    "Packs every file under DIRECTORY into the LAB archive FILE, in order of name.\n"
    "\n"
    "  --grim      for Grim Fandango (.lab)\n"
    "  --emi       for Escape from Monkey Island (.m4b)\n"
    "  -h, --help  show this help\n"
    "  --version   show the version\n";

enum {
    GRIM = 256,
    EMI
};

#define HEADER_SIZE 16U
#define ENTRY_SIZE 16U
#define PADDING                                                                                    \
    16U /* before the data, as in the original tool; EMI's longer header takes from it */
#define EMI_NAMES_BIAS 0x13D0FU
#define EMI_NAMES_MASK 0x96U
#define LONGEST_NAME 1023U /* that libvfile reads */

typedef struct member {
    char *path;
    uint64_t size;
} member;

typedef struct archive {
    const char *path;
    bool is_emi;
    size_t root_length; /* a member's name follows this much of its path */
    member *members;
    size_t count;
    size_t capacity;
    uint64_t names_size;
    uint64_t data_size;
} archive;

/* A folder being read, with those around it. */
typedef struct ancestry {
    const struct ancestry *parent;
    archive *archive;
    const char *path;
    vf_os_info info;
    bool has_said_why;
} ancestry;

static bool add_member(archive *a, const char *path, uint64_t size)
{
    const char *name = path + a->root_length;
    if (strlen(name) > LONGEST_NAME)
        return cli_fail("%s: the name is longer than %u bytes", path, LONGEST_NAME);
    if (a->is_emi && strchr(name, EMI_NAMES_MASK))
        return cli_fail("%s: an EMI archive cannot hold a name with the byte 0x96", path);
    if (!a->members || a->count == a->capacity) {
        a->capacity = 2 * a->capacity + 64;
        member *members = realloc(a->members, a->capacity * sizeof *members);
        if (!members)
            return cli_fail("out of memory");
        a->members = members;
    }
    a->members[a->count] = (member){strdup(path), size};
    a->names_size += strlen(name) + 1;
    a->data_size += size;
    return a->members[a->count++].path || cli_fail("out of memory");
}

static bool is_earlier_archive(const char *path)
{
    char head[4];
    vfile *file = vfile_open(path, NULL, NULL);
    int64_t count = vfile_read(file, head, sizeof head);
    vfile_close(file);
    return count == 0 || (count == sizeof head && memcmp(head, "LABN", sizeof head) == 0);
}

static vf_os_visitor visit;

static bool add_folder(ancestry *folder)
{
    vfile_error error;
    bool is_denied;
    return vf_os_list(folder->path, visit, folder, &is_denied, &error) == VFILE_OK ||
           (!folder->has_said_why && cli_fail("%s", error.message));
}

static bool add_entry(archive *a, const char *path, const ancestry *folder)
{
    vfile_error error;
    ancestry entry = {.parent = folder, .archive = a, .path = path};
    if (vf_os_stat(path, &entry.info, &error) != VFILE_OK)
        return cli_fail("%s", error.message);
    if (entry.info.kind == VF_OS_OTHER)
        return cli_fail("%s: is neither a file nor a folder", path);
    if (entry.info.kind == VF_OS_FILE && vf_is_same_storage(path, a->path))
        return is_earlier_archive(path) ||
               cli_fail("%s: is one of the files to pack, and would be replaced by the archive; "
                        "name another output, or delete it first",
                        path);
    if (entry.info.kind == VF_OS_FILE)
        return vf_destination_overwrites(a->path, path) || add_member(a, path, entry.info.size);
    for (; folder; folder = folder->parent)
        if (vf_os_is_same(&folder->info, &entry.info))
            return cli_fail("%s: links back to a folder that contains it", path);
    return add_folder(&entry);
}

static vfile_status visit(void *context, const char *name, const vf_os_info *info)
{
    ancestry *folder = context;
    char path[VF_PATH_SIZE];
    (void)info; /* it is of a link, and not of where that leads */
    folder->has_said_why = !(vf_os_join(path, folder->path, name)
                                 ? add_entry(folder->archive, path, folder)
                                 : cli_fail("%s: the path is too long", folder->path));
    return folder->has_said_why ? VFILE_ERR_CANCELLED : VFILE_OK;
}

/* The engine takes '\' for '/', and ignores case. */
static int fold(char c)
{
    return c == '\\' ? '/' : tolower((unsigned char)c);
}

static int compare_members(const void *a, const void *b)
{
    const char *first = ((const member *)a)->path;
    const char *second = ((const member *)b)->path;
    while (*first && fold(*first) == fold(*second))
        first++, second++;
    return fold(*first) - fold(*second);
}

static uint64_t data_offset(const archive *a)
{
    return HEADER_SIZE + (uint64_t)a->count * ENTRY_SIZE + a->names_size + PADDING;
}

static bool collect(archive *a, const char *directory)
{
    vfile_error error;
    ancestry root = {.archive = a, .path = directory};
    if (vf_os_stat(directory, &root.info, &error) != VFILE_OK)
        return cli_fail("%s", error.message);
    a->root_length = strlen(directory);
    a->root_length += directory[a->root_length - 1] != '/';
    if (!add_folder(&root))
        return false;
    if (a->count)
        qsort(a->members, a->count, sizeof *a->members, compare_members);
    for (size_t i = 1; i < a->count; i++)
        if (compare_members(&a->members[i - 1], &a->members[i]) == 0)
            return cli_fail("%s and %s differ only in case or slashes, which the engine ignores",
                            a->members[i - 1].path, a->members[i].path);
    uint64_t size = data_offset(a) + a->data_size;
    return size <= UINT32_MAX ||
           cli_fail("%s: too large for a LAB: expected at most %" PRIu32 " bytes, found %" PRIu64,
                    directory, UINT32_MAX, size);
}

static uint8_t *put_word(uint8_t *out, uint64_t value)
{
    for (int shift = 0; shift < 32; shift += 8)
        *out++ = (uint8_t)(value >> shift);
    return out;
}

static bool write_tables(const archive *a)
{
    static const uint8_t signature[] = {'L', 'A', 'B', 'N', 0, 0, 1, 0};
    uint8_t *tables = calloc(1, (size_t)data_offset(a));
    if (!tables)
        return cli_fail("out of memory");
    size_t names_offset = HEADER_SIZE + (a->is_emi ? 4 : 0) + a->count * ENTRY_SIZE;
    memcpy(tables, signature, sizeof signature);
    uint8_t *next = put_word(put_word(tables + sizeof signature, a->count), a->names_size);
    if (a->is_emi)
        next = put_word(next, names_offset + EMI_NAMES_BIAS);

    uint64_t start = data_offset(a);
    size_t name_at = 0;
    for (size_t i = 0; i < a->count; start += a->members[i++].size, name_at++) {
        next = put_word(put_word(put_word(put_word(next, name_at), start), a->members[i].size), 0);
        for (const char *c = a->members[i].path + a->root_length; *c; c++)
            tables[names_offset + name_at++] =
                (uint8_t)((uint8_t)*c ^ (a->is_emi ? EMI_NAMES_MASK : 0));
    }
    bool ok = output_write(NULL, tables, (size_t)data_offset(a)) == VFILE_OK;
    free(tables);
    return ok;
}

static bool write_member(const member *m)
{
    vfile_error error;
    vfile *file = vfile_open(m->path, NULL, &error);
    bool ok;
    if (file && vfile_size(file) != m->size)
        ok = cli_fail("%s: its size changed while it was being packed", m->path);
    else
        ok = output_copy(file, &error);
    vfile_close(file);
    return ok;
}

bool cli_main(int argc, char **argv)
{
    static const struct option options[] = {
        {"grim", no_argument, NULL, GRIM}, {"emi", no_argument, NULL, EMI}, CLI_STANDARD_OPTIONS};
    int game = 0;
    for (int option; (option = cli_next_option(argc, argv, "", options)) != -1; game = option)
        if (game && game != option)
            return cli_fail("--grim and --emi do not go together");
    if (!game || argc - optind != 2)
        return cli_fail_usage();
    output_catch_signals();

    archive a = {.path = argv[optind + 1], .is_emi = game == EMI};
    bool ok = collect(&a, argv[optind]) && output_open(a.path) && write_tables(&a);
    for (size_t i = 0; i < a.count; i++) {
        ok = ok && write_member(&a.members[i]);
        free(a.members[i].path);
    }
    free(a.members);
    return output_close(ok);
}
