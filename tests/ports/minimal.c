/* PATR through the minimal build: no files, no malloc, no cache, our own MD5. */
#include "support/samples.h"

static bool reads_back(uint64_t seed)
{
    static uint8_t heap[128 * KIB];
    size_t needed = 0;
    sample s = patr_sample(seed, 1000 + (size_t)seed * 20000,
                           (patr_parts){.flags = (uint32_t)(seed / 2 % 4)});
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    options.allocator = vfile_fixed_allocator(heap, sizeof heap);
    bool ok = vfile_memory_needed(vfile_open_memory(s.patch.data, s.patch.size, &options, NULL),
                                  &needed, NULL) == VFILE_OK &&
              needed <= sizeof heap;

    options.allocator = vfile_fixed_allocator(heap, ok ? needed : 0);
    vfile *file = vfile_open_patched(
        vfile_open_memory(s.original.data, s.original.size, &options, NULL),
        vfile_open_memory(s.patch.data, s.patch.size, &options, NULL), &options, NULL);
    for (int i = 0; ok && i < 50; i++) {
        uint8_t bytes[700];
        size_t offset = random_below(&seed, s.expected.size - sizeof bytes);
        ok = vfile_read_at(file, bytes, sizeof bytes, offset) == sizeof bytes &&
             memcmp(bytes, s.expected.data + offset, sizeof bytes) == 0;
    }
    ok = ok && vfile_verify(file, NULL) == VFILE_OK;
    blob_free(&s.original), blob_free(&s.patch), blob_free(&s.expected);
    return ok;
}

int main(void)
{
    int failed = 0;
    for (uint64_t seed = 0; seed < 16; seed++)
        failed += !reads_back(seed);
    printf("%d passed, %d failed\n", 16 - failed, failed);
    return failed != 0;
}
