/* A build with only some formats reads those, and calls each of the others unknown. */
#include "core/build_options.h"
#include "support/samples.h"

#include <stdlib.h>

static sample patr_plain(uint64_t seed, size_t size)
{
#if VF_READS(PATR)
    return patr_sample(seed, size, (patr_parts){0});
#else /* the builder needs the library's MD5 */
    sample s = ips_sample(seed, size);
    memcpy(s.patch.data, "PATR\2\0\0\0", 8);
    return s;
#endif
}

static const struct {
    const char *name;
    sample (*make)(uint64_t seed, size_t size);
    bool is_built_in;
} formats[] = {
    {"PatchR", patr_plain, VF_READS(PATR)}, {"ZPF100", zpf100_sample, VF_READS(ZPF100)},
    {"IPS", ips_sample, VF_READS(IPS)},     {"UPS", ups_sample, VF_READS(UPS)},
    {"BPS", bps_sample, VF_READS(BPS)},     {"PPF", ppf_sample, VF_READS(PPF)},
};

static bool gives(vfile *file, blob expected)
{
    uint8_t *bytes = malloc(expected.size + 1);
    bool ok = bytes && vfile_read(file, bytes, expected.size + 1) == (int64_t)expected.size &&
              memcmp(bytes, expected.data, expected.size) == 0;
    free(bytes);
    return ok && vfile_verify(file, NULL) == VFILE_OK;
}

static bool behaves(sample s, bool is_built_in)
{
    static uint8_t heap[1024 * KIB];
    vfile_error error;
    vfile_options options = VFILE_OPTIONS_INIT;
    options.allocator = vfile_fixed_allocator(heap, sizeof heap);
    vfile *file = vfile_open_patched(
        vfile_open_memory(s.original.data, s.original.size, &options, NULL),
        vfile_open_memory(s.patch.data, s.patch.size, &options, NULL), &options, &error);
    bool ok =
        is_built_in ? gives(file, s.expected) : !file && error.status == VFILE_ERR_UNKNOWN_FORMAT;
    blob_free(&s.original), blob_free(&s.patch), blob_free(&s.expected);
    return ok;
}

int main(void)
{
    int failed = 0;
    for (size_t i = 0; i < COUNT(formats); i++) {
        if (!behaves(formats[i].make(i, 20 * KIB), formats[i].is_built_in)) {
            printf("failed: %s\n", formats[i].name);
            failed++;
        }
    }
    printf("%d passed, %d failed\n", (int)COUNT(formats) - failed, failed);
    return failed != 0;
}
