#include "fuzz/common.h"

#define SPAN (192 * KIB)

vfile_options fuzz_options(counter *heap, size_t budget)
{
    static const size_t budgets[FUZZ_BUDGETS] = {0, 250 * KIB, 8 * MIB};
    vfile_options options = counted_options(heap, budgets[budget]);
    options.size_limit = 4 * MIB;
    return options;
}

void fuzz_split(const uint8_t *data, size_t size, blob *first, blob *second)
{
    size_t length = 0;
    for (int i = 0; i < 3 && size; i++)
        length = length << 8 | data[--size];
    length = smaller(length, size);
    /* Exact copies, so that the sanitizer sees a read past either. */
    *first = (blob){malloc(size - length), size - length, 0};
    *second = (blob){malloc(length), length, 0};
    memcpy(first->data, data, first->size);
    memcpy(second->data, data + first->size, length);
}

blob fuzz_join(blob first, blob second)
{
    blob input = blob_copy(first);
    blob_add(&input, second.data, second.size);
    blob_add_le(&input, second.size, 3);
    return input;
}

static int64_t read_blob(void *context, void *buffer, size_t size, uint64_t offset)
{
    const blob *content = context;
    FUZZ_REQUIRE(offset <= content->size && size <= content->size - offset);
    memcpy(buffer, content->data + offset, size);
    return (int64_t)size;
}

vfile *fuzz_open(const blob *content, bool is_hidden)
{
    vfile_callbacks callbacks = {read_blob, NULL, (void *)content};
    return is_hidden ? vfile_open_callbacks(&callbacks, content->size, NULL, NULL)
                     : vfile_open_memory(content->data, content->size, NULL, NULL);
}

/* Tells whether the read succeeded. */
static bool read_and_compare(vfile *file, blob *seen, size_t size, uint64_t offset)
{
    uint8_t *buffer = malloc(size);
    FUZZ_REQUIRE(vfile_seek(file, (int64_t)offset, SEEK_SET) == (int64_t)offset);
    int64_t count = vfile_read(file, buffer, size);
    FUZZ_REQUIRE(count < 0
                     ? vfile_last_error(file)->status == count
                     : (uint64_t)count == size || offset + (uint64_t)count == vfile_size(file));
    if (count > 0 && seen && offset <= seen->size) {
        size_t known = smaller((size_t)count, seen->size - offset);
        FUZZ_REQUIRE(known == 0 || memcmp(buffer, seen->data + offset, known) == 0);
        blob_add(seen, buffer + known, (size_t)count - known);
    }
    free(buffer);
    return count >= 0;
}

static void read_at_random(vfile *file, blob *seen, uint64_t *seed)
{
    size_t span = vfile_size(file) < SPAN ? (size_t)vfile_size(file) : SPAN;
    for (int i = 0; i < 6 && span; i++)
        read_and_compare(file, seen, 1 + random_size(seed, 5000), random_below(seed, span));
}

void fuzz_reads(vfile *file, blob *seen, uint64_t seed)
{
    if (!seen || seen->size)
        read_at_random(file, seen, &seed);
    for (size_t at = 0; at < SPAN && at < vfile_size(file); at += 20000)
        if (!read_and_compare(file, seen, 20000, at))
            break;
    read_at_random(file, seen, &seed);
    if (vfile_size(file) && vfile_size(file) < 16 * MIB)
        read_and_compare(file, seen, 1, vfile_size(file) - 1);
}
