#include "support/checks.h"

#include <stdlib.h>

const size_t budgets[BUDGETS] = {0, 40 * KIB, 500 * KIB, 8 * MIB};

static int64_t probe_read(void *context, void *buffer, size_t size, uint64_t offset)
{
    probe *p = context;
    REQUIRE(offset + size <= p->content.size, "a callback was asked for bytes beyond the size");
    if (++p->calls == p->fail_at) {
        memset(buffer, 0xEE, size);
        return -1;
    }
    p->bytes += size;
    memcpy(buffer, p->content.data + offset, size);
    return (int64_t)size;
}

vfile *open_probe(probe *p, const vfile_options *options, vfile_error *error)
{
    return vfile_open_callbacks(&(vfile_callbacks){probe_read, NULL, p}, p->content.size, options,
                                error);
}

vfile *open_blob(blob b)
{
    return vfile_open_memory(b.data, b.size, NULL, NULL);
}

static vfile *join_and_close(vfile *original, vfile *patch, const vfile_options *options,
                             vfile_error *error)
{
    vfile *file = vfile_open_patched(original, patch, options, error);
    vfile_close(original);
    vfile_close(patch);
    return file;
}

vfile *open_patched(blob original, blob patch, const vfile_options *options, vfile_error *error)
{
    return join_and_close(open_blob(original), open_blob(patch), options, error);
}

bool is_expected(const sample *s, const uint8_t *bytes, size_t size, uint64_t offset)
{
    size_t stored =
        offset < s->expected.size ? smaller(size, s->expected.size - (size_t)offset) : 0;
    for (size_t i = stored; i < size; i++)
        if (bytes[i])
            return false;
    return stored == 0 || memcmp(bytes, s->expected.data + offset, stored) == 0;
}

static void check_read(vfile *file, const sample *s, size_t length, uint64_t offset,
                       bool is_positional)
{
    uint8_t *buffer = malloc(length + 1); /* exact, for the sanitizer to guard */
    uint64_t before = vfile_tell(file);
    int64_t count = is_positional ? vfile_read_at(file, buffer + 1, length, offset)
                                  : vfile_read(file, buffer + 1, length);
    uint64_t size = vfile_size(file);
    int64_t wanted = offset < size ? (int64_t)smaller(length, (size_t)(size - offset)) : 0;
    REQUIRE(count == wanted, "read %d of %d at %u: %s", (int)count, (int)wanted, (unsigned)offset,
            vfile_last_error(file)->message);
    REQUIRE(is_expected(s, buffer + 1, (size_t)count, offset), "wrong bytes in %d at %u",
            (int)count, (unsigned)offset);
    REQUIRE(vfile_tell(file) == before + (is_positional ? 0 : (uint64_t)count), "wrong position");
    free(buffer);
}

void check_reads(vfile *file, const sample *s, uint64_t seed)
{
    size_t size = s->padded_size ? s->padded_size : s->expected.size;
    size_t span = s->expected.size;
    REQUIRE(file, "no file");
    REQUIRE(vfile_size(file) == size, "the size is %u, not %u", (unsigned)vfile_size(file),
            (unsigned)size);
    for (int i = 0; i < 60; i++) {
        int64_t target =
            (int64_t)(i % 20 == 19 ? size - smaller(size, 3) : random_below(&seed, span + 10));
        int whence = (int)random_below(&seed, 5); /* 3 is a positional read, and 4 carries on */
        int64_t origins[] = {0, (int64_t)vfile_tell(file), (int64_t)size};
        if (whence < 3)
            REQUIRE(vfile_seek(file, target - origins[whence], whence) == target, "a seek failed");
        check_read(file, s, random_size(&seed, smaller(span + 5, 100 * KIB)),
                   whence == 3 ? (uint64_t)target : vfile_tell(file), whence == 3);
    }
    vfile_seek(file, 0, SEEK_SET);
    while (vfile_tell(file) < span)
        check_read(file, s, 1 + random_size(&seed, 20 * KIB), vfile_tell(file), false);
}

void check_sample(const sample *s, uint64_t seed)
{
    size_t least = 0;
    for (size_t i = 0; i < (size_t)2 * BUDGETS; i++) {
        counter heap = {0};
        vfile_error error;
        vfile_options options = counted_options(&heap, budgets[i % BUDGETS]);
        probe original = {.content = s->original};
        probe patch = {.content = s->patch};
        vfile *file = i < BUDGETS ? join_and_close(open_probe(&original, NULL, NULL),
                                                   open_probe(&patch, NULL, NULL), &options, &error)
                                  : open_patched(s->original, s->patch, &options, &error);
        REQUIRE(file, "opening failed: %s", error.message);
        check_reads(file, s, seed + i);
        if (!s->padded_size || i == 0)
            REQUIRE(vfile_verify(file, &error) == VFILE_OK, "verifying failed: %s", error.message);
        vfile_close(file);
        least = options.cache_bytes == 0 && heap.peak > least ? heap.peak : least;
        REQUIRE(heap.live == 0, "a leak");
        REQUIRE(heap.peak <= least + options.cache_bytes, "%u bytes are over the budget of %u + %u",
                (unsigned)heap.peak, (unsigned)least, (unsigned)options.cache_bytes);
    }
}

void check_applies(blob original, blob patch, blob expected)
{
    check_sample(&(sample){original, patch, expected, 0}, 1);
}

void check_error(const vfile_error *error, vfile_status status, const char *words)
{
    REQUIRE(error->status == status && strstr(error->message, words),
            "expected status %d with '%s', found %d: %s", status, words, error->status,
            error->message);
}

void check_refused(blob original, blob patch, vfile_status status, const char *words)
{
    for (size_t i = 0; i < BUDGETS; i += BUDGETS - 1) {
        counter heap = {0};
        vfile_error error = {0};
        vfile_options options = counted_options(&heap, budgets[i]);
        vfile *file = open_patched(original, patch, &options, &error);
        if (file)
            vfile_verify(file, &error);
        vfile_close(file);
        check_error(&error, status, words);
        REQUIRE(heap.live == 0, "a leak");
    }
}

vfile_status read_through(vfile *file, blob *out)
{
    uint8_t buffer[3000];
    int64_t count;
    vfile_seek(file, 0, SEEK_SET);
    while ((count = vfile_read(file, buffer, sizeof buffer)) > 0)
        if (out)
            blob_add(out, buffer, (size_t)count);
    return (vfile_status)count;
}

blob make_patch(blob original, blob result, vfile_diff_format format, uint32_t flags)
{
    blob patch = {0};
    vfile_error error;
    vfile_sink sink = blob_sink(&patch);
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.format = format;
    options.flags = flags;
    vfile *files[] = {open_blob(original), open_blob(result)};
    REQUIRE(vfile_diff(files[0], files[1], &sink, &options, &error) == VFILE_OK, "%s",
            error.message);
    vfile_close(files[0]);
    vfile_close(files[1]);
    return patch;
}
