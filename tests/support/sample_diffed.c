#include "support/samples.h"

#include <stdlib.h>
#include <vfile/diff.h>

blob edit_randomly(blob original, size_t edits, uint64_t *seed)
{
    blob result = blob_copy((blob){0});
    size_t at = 0;
    for (size_t i = 0; i < edits; i++) {
        size_t kept =
            smaller(original.size - at, random_below(seed, 2 * original.size / edits + 1));
        size_t length = 1 + random_size(seed, original.size / edits);
        size_t kind = random_below(seed, 5);
        blob_add(&result, original.data + at, kept);
        at += kept;
        if (kind < 2) {
            blob_add_prose(&result, length, seed);
        } else if (kind == 2) {
            size_t from = random_below(seed, original.size);
            blob_add(&result, original.data + from, smaller(length, original.size - from));
        } else if (kind == 3) {
            for (size_t back = 1; back <= kept; back += 1 + random_below(seed, 40))
                result.data[result.size - back] ^= (uint8_t)(1 + random_below(seed, 3));
        }
        if (kind == 0 || kind == 4)
            at += smaller(length, original.size - at);
    }
    blob_add(&result, original.data + at, original.size - at);
    return result;
}

/* The result ends with new text twice over, which the patch can repeat from the result. */
static sample diffed(uint64_t seed, size_t size, uint32_t flags)
{
    sample s = {0};
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.format = VFILE_DIFF_VFP;
    options.flags = flags;
    options.codec = seed % 4 == 3 ? VFILE_DIFF_CODEC_NONE : VFILE_DIFF_CODEC_DEFAULT;
    options.threads = 1;

    blob text = {0};
    blob_add_random(&s.original, size, &seed);
    s.expected = edit_randomly(s.original, 3 + size / 3000, &seed);
    blob_add_random(&text, size / 8, &seed);
    for (int i = 0; i < 2; i++) {
        blob_add(&s.expected, text.data, text.size);
        blob_add_prose(&s.expected, size / 8, &seed);
        blob_grow(&s.expected, size / 16);
    }
    blob_free(&text);

    vfile_sink sink = blob_sink(&s.patch);
    vfile *files[] = {vfile_open_memory(s.original.data, s.original.size, NULL, NULL),
                      vfile_open_memory(s.expected.data, s.expected.size, NULL, NULL)};
    if (vfile_diff(files[0], files[1], &sink, &options, NULL) != VFILE_OK)
        abort();
    vfile_close(files[0]), vfile_close(files[1]);
    return s;
}

sample diffed_vfp_sample(uint64_t seed, size_t size)
{
    return diffed(seed, size, 0);
}

sample diffed_small_vfp_sample(uint64_t seed, size_t size)
{
    return diffed(seed, size, VFILE_DIFF_SMALL);
}
