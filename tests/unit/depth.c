/* Stacks patches of every format as deep as they may go, and counts what reaches the bottom. */
#include "core/bounds.h"
#include "core/handle.h"
#include "support/checks.h"
#include "support/sample_vcdiff.h"

#define SIZE (16 * KIB)
#define READ (4 * KIB)
#define RECORD ((size_t)128)
#define WINDOW (4 * KIB) /* of a VCDIFF */
#define FRESH SIZE_MAX
/* Checks read each layer whole, so they take quadratic time even at the least cost at the bottom.
 */
#define CHECKED_DEPTH ((size_t)40)

typedef struct version {
    blob bytes;
    size_t origins[SIZE]; /* where each byte lay in the version before, or FRESH */
} version;

/* ---- How versions differ ---- */

typedef void change(version *next, blob old, uint64_t *seed);

/* One amount is added to fields that lie 8 bytes apart, so most reads cut an edited word. */
static void relocate(version *next, blob old, uint64_t *seed)
{
    uint32_t amount = (uint32_t)random_below(seed, UINT32_MAX) | 0x01010101U;
    for (size_t at = random_below(seed, 8); at + 4 <= SIZE; at += 8)
        blob_set_le(&next->bytes, at, blob_le32(old, at) + amount, 4);
}

/* In every 4 KiB a few bytes are deleted, and as many are inserted further on. */
static void shift(version *next, blob old, uint64_t *seed)
{
    for (size_t start = 0; start < SIZE; start += 4 * KIB) {
        size_t count = 1 + random_below(seed, 8);
        size_t deleted = start + random_below(seed, 2 * KIB);
        size_t inserted = start + 2 * KIB + random_below(seed, 2 * KIB - count);
        for (size_t at = deleted; at < inserted + count; at++) {
            next->origins[at] = at < inserted ? at + count : FRESH;
            next->bytes.data[at] =
                at < inserted ? old.data[at + count] : (uint8_t)random_below(seed, 256);
        }
    }
}

/* Neighbours in the original lie far apart, which tempts a reader to read over the gaps. */
static void shuffle(version *next, blob old, uint64_t *seed)
{
    for (size_t i = SIZE / RECORD; i > 1; i--) {
        size_t *a = next->origins + (i - 1) * RECORD;
        size_t *b = next->origins + random_below(seed, i) * RECORD;
        for (size_t at = 0; at < RECORD; at++) {
            size_t held = a[at];
            a[at] = b[at];
            b[at] = held;
        }
    }
    for (size_t at = 0; at < SIZE; at++)
        next->bytes.data[at] = old.data[next->origins[at]];
}

/* For the formats that cannot move bytes. */
static void scatter(version *next, blob old, uint64_t *seed)
{
    for (size_t start = 0; start < SIZE; start += KIB) {
        size_t at = start + random_below(seed, KIB);
        if (at < ROM_TABLE || at >= ROM_FILES)
            next->bytes.data[at] = (uint8_t)~old.data[at];
    }
}

/* ---- Patches that diffr does not write ---- */

static blob write_vcdiff(blob old, const version *next)
{
    xd_writer w = {0};
    xd_start(&w, XD_NONE, NULL);
    for (size_t at = 0, end; at < SIZE; at = end) {
        size_t from = next->origins[at];
        if (at % WINDOW == 0)
            xd_begin_window(&w, XD_IN_ORIGINAL, 0, SIZE);
        bool is_copy = from != FRESH && old.data[from] == next->bytes.data[at];
        for (end = at + 1; is_copy && end % WINDOW && next->origins[end] == from + (end - at) &&
                           old.data[next->origins[end]] == next->bytes.data[end];)
            end++;
        if (is_copy)
            xd_copy(&w, from, end - at);
        else
            xd_add(&w, next->bytes.data + at, 1);
        if (end % WINDOW == 0)
            xd_end_window(&w, next->bytes.data + end - WINDOW);
    }
    return xd_finish(&w);
}

static blob write_ups(blob old, const version *next)
{
    blob patch = {0};
    blob_add_text(&patch, "UPS1");
    beat_add_number(&patch, SIZE);
    beat_add_number(&patch, SIZE);
    for (size_t at = 0, done = 0; at < SIZE; at++) {
        if (old.data[at] == next->bytes.data[at])
            continue;
        beat_add_number(&patch, at - done);
        for (; at < SIZE && old.data[at] != next->bytes.data[at]; at++)
            blob_add_le(&patch, old.data[at] ^ next->bytes.data[at], 1);
        blob_add_le(&patch, 0, 1);
        done = at + 1;
    }
    beat_add_footer(&patch, blob_crc(old), blob_crc(next->bytes));
    return patch;
}

static blob write_ppf(blob old, const version *next)
{
    blob patch = {0};
    blob_add_text(&patch, "PPF10");
    blob_grow(&patch, 51);
    for (size_t at = 0; at < SIZE; at++) {
        size_t count = 0;
        while (count < 255 && at + count < SIZE &&
               old.data[at + count] != next->bytes.data[at + count])
            count++;
        if (count == 0)
            continue;
        blob_add_le(&patch, at, 4);
        blob_add_le(&patch, count, 1);
        blob_add(&patch, next->bytes.data + at, count);
        at += count - 1;
    }
    return patch;
}

static blob write_zipped_vfp(blob old, const version *next)
{
    archived member = {"a.vfp", make_patch(old, next->bytes, VFILE_DIFF_VFP, 0), true};
    blob archive = zip_build(&member, 1, 0);
    blob_free(&member.content);
    return archive;
}

/* Each byte is a block of its own. The key alternates between two bytes of the original. */
static blob write_zpf(blob old, const version *next)
{
    uint32_t first = 0;
    while (!old.data[first] || !old.data[first + 1] || old.data[first] == old.data[first + 1])
        first++;
    blob body = zpf_start(ROM_TABLE, first, first + 1, first + 1);
    blob_add_be(&body, 0xFFFF, 2);
    for (size_t at = 0, keys = 0; at < SIZE; at++) {
        uint8_t byte = next->bytes.data[at];
        if (byte == old.data[at])
            continue;
        size_t skip = byte == old.data[first + keys % 2];
        blob_add_be(&body, (uint64_t)at << 16, 6);
        blob_add_be(&body, 0xFF000001 | skip << 16, 4);
        keys += skip;
        blob_add_be(&body, byte ? byte ^ old.data[first + keys++ % 2] : 0, 1);
    }
    return zpf_finish(&body);
}

static const struct trial {
    const char *name;
    change *apply;
    vfile_diff_format format;
    uint32_t flags;
    blob (*write)(blob old, const version *next);
    bool checks_reads;
    bool has_crcs;     /* of both whole files */
    size_t more_bytes; /* that a read may ask for, at any depth */
    size_t more_calls; /* likewise */
} trials[] = {
    {"VFP, relocated", relocate, VFILE_DIFF_VFP, .checks_reads = true, .has_crcs = true},
    {"VFP, shifted", shift, VFILE_DIFF_VFP, .checks_reads = true, .has_crcs = true},
    {"VFP, shuffled", shuffle, VFILE_DIFF_VFP, .checks_reads = true},
    {"VFP of small blocks", relocate, VFILE_DIFF_VFP, VFILE_DIFF_SMALL, .checks_reads = true},
    /* It reads each edited field by itself, so a deep stack may cut a read into single bytes. */
    {"small VFP 2, relocated", relocate, VFILE_DIFF_VFP2, VFILE_DIFF_SMALL, .checks_reads = true,
     .more_calls = READ},
    {"VFP in a ZIP", shift, .write = write_zipped_vfp, .checks_reads = true, .has_crcs = true},
    {"PatchR", shift, .format = VFILE_DIFF_PATR, .has_crcs = true},
    {"PatchR without a trailer", shift, VFILE_DIFF_PATR, .flags = VFILE_DIFF_NO_TRAILER},
    {"BPS, shifted", shift, .format = VFILE_DIFF_BPS, .has_crcs = true},
    {"BPS, shuffled", shuffle, .format = VFILE_DIFF_BPS},
    {"VCDIFF, relocated", relocate, .write = write_vcdiff, .checks_reads = true},
    {"VCDIFF, shifted", shift, .write = write_vcdiff, .checks_reads = true},
    /* Each window is built from all of the file. The second layer builds each of its own twice,
     * and for each of those the first builds all of its own. */
    {"VCDIFF, shuffled", shuffle, .write = write_vcdiff, .checks_reads = true,
     .more_bytes = 2 * (SIZE / WINDOW) * (SIZE / WINDOW) * SIZE},
    {"IPS", scatter, .format = VFILE_DIFF_IPS},
    {"ZPF100", scatter, .format = VFILE_DIFF_ZPF100},
    {"ZPF", scatter, .write = write_zpf},
    {"UPS", scatter, .write = write_ups, .has_crcs = true},
    {"PPF", scatter, .write = write_ppf},
};

/* ---- The stack ---- */

typedef struct history {
    const char *name;
    blob versions[VF_MAX_DEPTH + 1];
    blob patches[VF_MAX_DEPTH];
} history;

static void make_history(history *h, const struct trial *trial)
{
    static version next;
    uint64_t seed = 1;
    *h = (history){.name = trial->name};
    blob_add_random(&h->versions[0], SIZE, &seed);
    blob rom = rom_build(seed, SIZE, false); /* a ZPF needs its table */
    memcpy(h->versions[0].data + ROM_TABLE, rom.data + ROM_TABLE, ROM_FILES - ROM_TABLE);
    blob_free(&rom);
    for (size_t i = 0; i < VF_MAX_DEPTH; i++) {
        blob old = h->versions[i];
        next.bytes = blob_copy(old);
        for (size_t at = 0; at < SIZE; at++)
            next.origins[at] = at;
        trial->apply(&next, old, &seed);
        h->versions[i + 1] = next.bytes;
        h->patches[i] = trial->write ? trial->write(old, &next)
                                     : make_patch(old, next.bytes, trial->format, trial->flags);
    }
}

static void free_history(history *h)
{
    for (size_t i = 0; i < VF_MAX_DEPTH; i++)
        blob_free(&h->versions[i]), blob_free(&h->patches[i]);
    blob_free(&h->versions[VF_MAX_DEPTH]);
}

typedef enum fault {
    NO_FAULT,
    UNREADABLE, /* a read that covers the middle byte fails */
    CHANGED     /* that byte is another */
} fault;

/* It is no storage, so that no cache of pages hides what the lowest patch is asked for. */
typedef struct bottom {
    vfile file;
    const history *history;
    fault fault;
    const char *work;
    size_t calls_left;
    size_t bytes_left;
} bottom;

static vfile_status read_bottom(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    bottom *self = (bottom *)file;
    bool is_faulty = SIZE / 2 - offset < size;
    REQUIRE(self->calls_left && size <= self->bytes_left, "%s: %s asks for too many %s",
            self->history->name, self->work, self->calls_left ? "bytes" : "reads");
    self->calls_left--;
    self->bytes_left -= size;
    if (is_faulty && self->fault == UNREADABLE)
        return VF_FAIL(error, VFILE_ERR_IO, NULL, "a bad sector");
    memcpy(out, self->history->versions[0].data + offset, size);
    if (is_faulty && self->fault == CHANGED)
        out[SIZE / 2 - offset] ^= 1;
    return VFILE_OK;
}

static void allow(bottom *b, const char *work, size_t calls, size_t bytes)
{
    b->work = work;
    b->calls_left = calls;
    b->bytes_left = bytes;
}

static vfile *open_stack(const history *h, size_t depth, const vfile_options *options, bottom **b)
{
    static const vf_ops ops = {.read = read_bottom};
    vfile_error error;
    vfile_options resolved;
    ck_assert_int_eq(vf_options_resolve(&resolved, NULL, NULL), VFILE_OK);
    *b = vf_handle_create(&ops, sizeof **b, NULL, &resolved, NULL);
    (*b)->history = h;
    vfile *file = &(*b)->file;
    file->size = SIZE;
    allow(*b, "opening", depth * SIZE, 4 * depth * SIZE);
    for (size_t i = 0; i < depth; i++) {
        vfile *patch = open_blob(h->patches[i]);
        vfile *next = vfile_open_patched(file, patch, options, &error);
        REQUIRE(next, "%s, layer %zu: %s", h->name, i, error.message);
        vfile_close(patch);
        vfile_close(file);
        file = next;
    }
    return file;
}

/* Reads the whole file in pieces that line up with nothing. Returns whether one of them failed. */
static bool read_in_pieces(vfile *file, bottom *b, size_t depth, size_t calls, size_t bytes)
{
    bool has_failed = false;
    for (size_t offset = 3; offset < SIZE; offset += READ - 1) {
        uint8_t got[READ];
        allow(b, b->fault ? "a failing read" : "a read", calls, bytes);
        int64_t count = vfile_read_at(file, got, READ, offset);
        has_failed |= count < 0;
        REQUIRE(count < 0 ||
                    memcmp(got, b->history->versions[depth].data + offset, (size_t)count) == 0,
                "%s: wrong bytes", b->history->name);
    }
    return has_failed;
}

/* Each layer may cut a read in a few more places, and widen it by a little. */
static void check_reading(const history *h, const struct trial *trial, size_t depth,
                          size_t cache_bytes)
{
    size_t bytes = 8 * READ + trial->more_bytes;
    size_t calls = 3 * depth + trial->more_calls;
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = cache_bytes;
    options.flags = VFILE_ANY_ORIGINAL; /* or opening each PatchR would read all those beneath */
    bottom *b;
    vfile *file = open_stack(h, depth, &options, &b);
    b->fault = UNREADABLE;
    (void)read_in_pieces(file, b, depth, calls, bytes);
    b->fault = NO_FAULT;
    ck_assert(!read_in_pieces(file, b, depth, calls, bytes));
    vfile_close(file);
}

/* Checks may read each layer once or twice, and each of those reads is cut as any other. */
static void check_checking(const history *h, const struct trial *trial, fault kind)
{
    size_t depth = CHECKED_DEPTH;
    size_t calls = 2 * depth * (3 * depth + SIZE / READ * trial->more_calls);
    size_t bytes = 2 * (depth + 1) * SIZE;
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_CHECK_READS;
    bottom *b;
    vfile *file = open_stack(h, depth, &options, &b);
    b->fault = kind;
    /* Relocating may in time overwrite the faulty byte. */
    if (trial->checks_reads)
        ck_assert(read_in_pieces(file, b, depth, calls, bytes) == (kind != NO_FAULT) ||
                  (kind != NO_FAULT && trial->apply == relocate));
    allow(b, "verifying", calls, bytes);
    vfile_status status = vfile_verify(file, NULL);
    if (kind != CHANGED)
        ck_assert_int_eq(status, kind == UNREADABLE ? VFILE_ERR_IO : VFILE_OK);
    else if (vfile_coverage(file) & VFILE_COVERS_ORIGINAL)
        ck_assert_int_eq(status, VFILE_ERR_WRONG_ORIGINAL);
    vfile_close(file);
}

static vfile_status add_to_blob(void *context, const void *data, size_t size)
{
    blob_add(context, data, size);
    return VFILE_OK;
}

/* The versions in between are not made if CRC-32s link the patches, or if they have none. */
static void check_extracting(const history *h, size_t depth, fault kind)
{
    bottom *b;
    blob result = {0};
    vfile *file = open_stack(h, depth, NULL, &b);
    b->fault = kind;
    allow(b, "extracting", SIZE_MAX, 8 * SIZE);
    vfile_status status = vfile_extract(file, &(vfile_sink){add_to_blob, &result}, NULL);
    ck_assert_int_eq(status, kind == CHANGED ? VFILE_ERR_WRONG_ORIGINAL : VFILE_OK);
    ck_assert_uint_eq(result.size, kind == CHANGED ? 0 : SIZE);
    ck_assert(kind == CHANGED || memcmp(result.data, h->versions[depth].data, SIZE) == 0);
    blob_free(&result);
    vfile_close(file);
}

START_TEST(work_at_the_bottom_is_in_proportion_to_the_depth)
{
    static history h;
    const struct trial *trial = &trials[_i];
    size_t depth = VF_MAX_DEPTH - (trial->write == write_zipped_vfp); /* a member is a layer */
    make_history(&h, trial);
    check_reading(&h, trial, depth, 0);
    check_reading(&h, trial, depth, 8 * MIB);
    check_checking(&h, trial, NO_FAULT);
    check_checking(&h, trial, UNREADABLE);
    check_checking(&h, trial, CHANGED);
    if (trial->has_crcs || trial->format == VFILE_DIFF_IPS || trial->flags == VFILE_DIFF_NO_TRAILER)
        check_extracting(&h, depth, NO_FAULT);
    if (trial->has_crcs)
        check_extracting(&h, depth, CHANGED);
    free_history(&h);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, work_at_the_bottom_is_in_proportion_to_the_depth, 0, COUNT(trials));
}
