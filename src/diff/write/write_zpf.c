/* Writes ZPF between two canonical ROMs. It plays the patcher on a copy of the old ROM: first the
 * DMA updates, and then blocks for whatever still differs. */
#include "diff/n64/dump.h"
#include "diff/n64/zpf_check.h"
#include "diff/write/byte_writer.h"
#include "diff/write/deflater.h"
#include "diff/write/writers.h"
#include "format/zpf/zpf_layout.h"

#define LARGEST_FILE 0xFFFFFFU /* that a DMA update can hold */
#define LONGEST_BLOCK 0xFFFFU
#define LONGEST_SKIP 0xFFU
#define BLOCK_HEADER_SIZE 6
/* A patcher reads all of the range, so it is no longer than it need be. */
#define KEY_RANGE_SIZE (64 * VF_KIB)
#define LEAST_SAVING 40 /* a body that shrinks by less than a fortieth is stored */
#define KEY_FROM 0x40U  /* retail and decompressed ROMs differ in their headers */

typedef struct writer {
    vf_job *job;
    vf_dma_table old_table;
    uint32_t *old_by_size;
    uint8_t *image; /* the old ROM as patched so far, at the new one's size */
    size_t filled;  /* how long a patcher's copy is by now */
    vf_byte_writer body;
    size_t key_first, key_end, key_at;
} writer;

/* Takes the range with the most changes from one non-zero byte to the next: a byte equal to its key
 * cannot be written, and has to wait for a different one. */
static void choose_key_range(writer *w)
{
    const vf_bytes *old = &w->job->old;
    size_t most_changes = 0;
    for (size_t first = KEY_FROM;
         first + KEY_RANGE_SIZE <= old->size && most_changes < KEY_RANGE_SIZE / 2;
         first += KEY_RANGE_SIZE) {
        size_t changes = 0;
        uint8_t previous = 0;
        for (size_t at = first; at < first + KEY_RANGE_SIZE; at++) {
            changes += old->data[at] && old->data[at] != previous;
            previous = old->data[at] ? old->data[at] : previous;
        }
        if (changes > most_changes) {
            most_changes = changes;
            w->key_first = w->key_at = first;
            w->key_end = most_changes > 1 ? first + KEY_RANGE_SIZE : 0;
        }
    }
}

static uint8_t next_key(const writer *w, size_t *at)
{
    do
        *at = *at + 1 < w->key_end ? *at + 1 : w->key_first;
    while (w->job->old.data[*at] == 0);
    return w->job->old.data[*at];
}

/* How many bytes of the new `file` would be right after an update from `source`, which may be NULL
 * for a file of zeros. */
static size_t bytes_right(const writer *w, const vf_dma_entry *file, const vf_dma_entry *source)
{
    const uint8_t *wanted = w->job->new.data + file->start;
    size_t copied = source ? vf_min_size(vf_dma_size(source), vf_dma_size(file)) : 0;
    size_t right = 0;
    for (size_t i = 0; i < copied; i++)
        right += wanted[i] == w->job->old.data[source->start + i];
    for (size_t i = copied; i < vf_dma_size(file); i++)
        right += wanted[i] == 0;
    return right;
}

typedef struct source_choice {
    const vf_dma_entry *source;
    size_t right;
} source_choice;

/* A patcher goes by the first entry that starts at the address. */
static void try_source(const writer *w, const vf_dma_entry *file, uint32_t address,
                       source_choice *best)
{
    const vf_dma_entry *source = vf_dma_find(&w->old_table, address);
    if (!source || best->right == vf_dma_size(file) ||
        !vf_fits(address, vf_dma_size(source), w->job->old.size))
        return;
    size_t right = bytes_right(w, file, source);
    if (right > best->right)
        *best = (source_choice){source, right};
}

/* Tries the file's old self, what used to be in its place, and old files of its size. */
static const vf_dma_entry *choose_source(const writer *w, uint32_t index, const vf_dma_entry *file)
{
    const vf_dma_table *table = &w->old_table;
    source_choice best = {NULL, bytes_right(w, file, NULL)};
    if (index < table->count)
        try_source(w, file, table->entries[index].start, &best);
    try_source(w, file, file->start, &best);
    const vf_dma_entry *twin;
    for (size_t n = 0; (twin = vf_file_of_size(table, w->old_by_size, vf_dma_size(file), n)); n++)
        try_source(w, file, twin->start, &best);
    return best.source;
}

static void put_update(writer *w, uint32_t index, const vf_dma_entry *file)
{
    const vf_dma_entry *source = choose_source(w, index, file);
    size_t size = vf_dma_size(file);
    size_t copied = source ? vf_min_size(vf_dma_size(source), size) : 0;
    vf_emit_be(&w->body, index, 2);
    vf_emit_be(&w->body, source ? source->start : ZPF_NEW_FILE, 4);
    vf_emit_be(&w->body, file->start, 4);
    vf_emit_be(&w->body, size, 3);
    vf_dma_store_plain(w->image + w->old_table.address + (size_t)index * VF_DMA_ENTRY_SIZE,
                       file->start, file->end);
    if (source)
        memcpy(w->image + file->start, w->job->old.data + source->start, copied);
    memset(w->image + file->start + copied, 0, size - copied);
    w->filled = (size_t)vf_max(w->filled, file->end);
}

/* Entries that an update cannot express are left to the blocks, and so are files beyond a gap. */
static void put_updates(writer *w)
{
    const vf_job *job = w->job;
    uint32_t address = w->old_table.address;
    const uint8_t *entries = job->new.data + address;
    uint32_t count = vf_dma_own_count(entries + (size_t)(VF_DMA_FIRST_FILE - 1) * VF_DMA_ENTRY_SIZE,
                                      VF_DMA_FIRST_FILE - 1, address);
    uint64_t room = 2 * (uint64_t)job->new.size; /* bounds the work if files overlap */
    for (uint32_t i = VF_DMA_FIRST_FILE; i < count; i++) {
        size_t at = (size_t)i * VF_DMA_ENTRY_SIZE;
        vf_dma_entry file = vf_dma_load(entries + at);
        uint32_t size = vf_dma_size(&file);
        bool has_moved = memcmp(entries + at, job->old.data + address + at, 8) != 0;
        if (has_moved && size && size <= vf_min(LARGEST_FILE, room) && file.start <= w->filled &&
            job->new.size >= file.end &&file.physical_end == 0) {
            put_update(w, i, &file);
            room -= size;
        }
    }
    vf_emit_be(&w->body, ZPF_END_OF_UPDATES, 2);
}

/* Encodes bytes from `at` until one equals its key or the block is full. Returns where it ended. */
static size_t put_block_data(writer *w, size_t at, size_t end)
{
    const uint8_t *new = w->job->new.data;
    size_t size_field = w->body.bytes.count;
    size_t start = at;
    vf_emit_be(&w->body, 0, 2);
    for (; at < end && at - start < LONGEST_BLOCK; at++) {
        size_t key_at = w->key_at;
        uint8_t key = new[at] ? next_key(w, &key_at) : 0;
        if (new[at] && key == new[at])
            break;
        w->key_at = key_at;
        vf_emit_be(&w->body, new[at] ^ key, 1);
    }
    if (!w->body.is_out_of_memory)
        vf_put_be((uint8_t *)w->body.bytes.items + size_field, at - start, 2);
    return at;
}

static void put_blocks(writer *w, size_t start, size_t end)
{
    vf_emit_be(&w->body, start, 4);
    for (size_t at = put_block_data(w, start, end); at < end; at = put_block_data(w, at, end)) {
        unsigned skipped = 0;
        for (size_t key_at = w->key_at;
             skipped < LONGEST_SKIP && next_key(w, &key_at) == w->job->new.data[at]; skipped++)
            w->key_at = key_at;
        vf_emit_be(&w->body, ZPF_CONTINUE << 8 | skipped, 2);
    }
}

static void put_differences(writer *w)
{
    const vf_bytes *new = &w->job->new;
    /* The randomizer appends a write that starts past the end of its copy, instead of placing it.
     * So all that lies there is written out, zeros too. */
    for (size_t at = w->filled; at < new->size; at++)
        w->image[at] = (uint8_t) ~new->data[at];
    size_t start = vf_common_prefix(w->image, new->data, new->size);
    for (size_t end = start; end < new->size;) {
        end++;
        size_t same = vf_common_prefix(w->image + end, new->data + end, new->size - end);
        if (same > BLOCK_HEADER_SIZE || end + same == new->size) {
            put_blocks(w, start, end);
            start = end + same;
        }
        end += same;
    }
}

/* A zlib stream of stored blocks (RFC 1950; RFC 1951, 3.2.4). */
static void store(vf_bytes body, vf_byte_writer *patch)
{
    vf_emit_be(patch, 0x7801, 2);
    for (size_t at = 0, size; at < body.size; at += size) {
        size = vf_min_size(body.size - at, UINT16_MAX);
        vf_emit_le(patch, at + size == body.size, 1);
        vf_emit_le(patch, ~size << 16 | size, 4);
        vf_emit(patch, body.data + at, size);
    }
    vf_emit_be(patch, adler32_z(1, body.data, body.size), 4);
}

/* Keyed bytes are close to random. Where DEFLATE saves next to nothing, decoding it would still be
 * the largest part of opening the patch. */
static void pack(vf_job *job, vf_bytes body, vf_byte_writer *patch)
{
    z_stream deflater = {0};
    patch->is_out_of_memory = !vf_deflater_start(&deflater, job, MAX_WBITS) ||
                              !vf_deflate(&deflater, body, Z_FINISH, &patch->bytes);
    (void)deflateEnd(&deflater);
    if (body.size > UINT16_MAX && patch->bytes.count > body.size - body.size / LEAST_SAVING) {
        patch->bytes.count = 0;
        store(body, patch);
    }
}

static vfile_status build_patch(writer *w, vf_byte_writer *patch)
{
    vf_job *job = w->job;
    if (job->new.size < job->old.size)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                       "ZPF cannot shorten a ROM: found %zu and %zu bytes", job->old.size,
                       job->new.size);
    VF_TRY(vf_find_dma_table(&w->old_table, job, job->old));
    w->old_by_size = vf_order_by_size(&w->old_table, job);
    if (!w->old_by_size)
        return VF_NO_MEMORY(job->error);
    choose_key_range(w);
    if (!w->key_end)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                       "the old ROM has nothing to make a key of");
    w->image = vf_allocate(&job->allocator, job->new.size);
    if (!w->image)
        return VF_NO_MEMORY(job->error);
    memcpy(w->image, job->old.data, job->old.size);
    w->filled = job->old.size;

    vf_emit(&w->body, ZPF_SIGNATURE, sizeof ZPF_SIGNATURE - 1);
    vf_emit_be(&w->body, w->old_table.address, 4);
    vf_emit_be(&w->body, w->key_first, 4);
    vf_emit_be(&w->body, w->key_end - 1, 4);
    vf_emit_be(&w->body, w->key_at, 4);
    put_updates(w);
    put_differences(w);
    VF_TRY(vf_report_progress(job, 0.5));

    patch->is_out_of_memory = w->body.is_out_of_memory;
    if (!patch->is_out_of_memory)
        pack(job, (vf_bytes){w->body.bytes.items, w->body.bytes.count}, patch);
    return VFILE_OK;
}

vfile_status vf_write_zpf(vf_job *job)
{
    writer w = {.job = job, .body.job = job};
    vf_byte_writer patch = {.job = job};
    vfile_status status = build_patch(&w, &patch);
    vf_dma_free(&w.old_table, &job->allocator);
    vf_release(&job->allocator, w.old_by_size);
    vf_release(&job->allocator, w.image);
    vf_array_free(&w.body.bytes, &job->allocator);
    if (status == VFILE_OK && !patch.is_out_of_memory)
        status = vf_check_zpf(job, (vf_bytes){patch.bytes.items, patch.bytes.count});
    return vf_byte_writer_send(&patch, status);
}
