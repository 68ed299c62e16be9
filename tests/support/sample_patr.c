#include "digest/md5.h"
#include "support/samples.h"

void patr_add_triple(patr_parts *parts, uint32_t diff_length, uint32_t extra_length, int32_t jump)
{
    blob_add_le(&parts->ctrl, diff_length, 4);
    blob_add_le(&parts->ctrl, extra_length, 4);
    blob_add_le(&parts->ctrl, (uint32_t)jump, 4);
    parts->new_size += diff_length + extra_length;
}

blob patr_assemble(blob original, patr_parts *parts)
{
    blob patch = blob_copy(BYTES("PATR\2\0\0\0"));
    blob_add_le(&patch, parts->flags, 4);
    vf_md5 md5;
    vf_md5_start(&md5);
    vf_md5_add(&md5, original.data, smaller(original.size, 5000));
    vf_md5_end(&md5, blob_grow(&patch, 16));
    blob_add_le(&patch, original.size, 4);
    blob_add_le(&patch, parts->new_size, 4);
    blob_grow(&patch, 12);

    blob *streams[] = {&parts->ctrl, &parts->diff, &parts->extra};
    for (size_t i = 0; i < COUNT(streams); i++) {
        size_t start = patch.size;
        if (i == 0 && !(parts->flags & 2)) {
            blob_add(&patch, streams[i]->data, streams[i]->size);
        } else if (i < 2 || streams[i]->size) {
            blob_add_deflated(&patch, *streams[i], parts->uses_zlib_header ? 15 : 31);
            blob_grow(&patch, parts->padding);
        }
        blob_set_le(&patch, 36 + 4 * i, patch.size - start, 4);
        blob_free(streams[i]);
    }
    return patch;
}

/* Stretches that are all zeros, nearly so, or dense. */
static void add_diff_bytes(sample *s, blob *stream, size_t position, size_t length, uint64_t *seed)
{
    static const size_t one_in[] = {0, 5000, 6, 1};
    size_t rarity = one_in[random_below(seed, COUNT(one_in))];
    uint8_t *diff = blob_grow(stream, length);
    uint8_t *out = blob_grow(&s->expected, length);
    for (size_t i = 0; i < length; i++) {
        diff[i] = rarity && random_below(seed, rarity) == 0 ? (uint8_t)random_size(seed, 255) : 0;
        out[i] = s->original.data[position + i] ^ diff[i];
    }
}

sample patr_sample(uint64_t seed, size_t size, patr_parts layout)
{
    sample s = {0};
    blob_add_random(&s.original, size, &seed);
    blob_grow(&s.expected, 0);
    size_t longest = seed % 2 ? size / 4 : smaller(size, 60); /* few triples, or many */
    for (int64_t position = 0; s.expected.size < size;) {
        bool is_inside = position >= 0 && position < (int64_t)size;
        size_t diff_length =
            is_inside ? random_size(&seed, smaller(size - (size_t)position, longest)) : 0;
        size_t extra_length = random_size(&seed, longest / 2 + 1);
        add_diff_bytes(&s, &layout.diff, (size_t)position, diff_length, &seed);
        blob_add_prose(&s.expected, extra_length, &seed);
        blob_add(layout.flags & 1 ? &layout.diff : &layout.extra,
                 s.expected.data + s.expected.size - extra_length, extra_length);

        /* A tenth of the jumps leave the original, which is allowed between diff runs. */
        int64_t next = (int64_t)random_below(&seed, size + size / 10) - (int64_t)size / 20;
        patr_add_triple(&layout, (uint32_t)diff_length, (uint32_t)extra_length,
                        (int32_t)(next - position - (int64_t)diff_length));
        position = next;
    }
    s.patch = patr_assemble(s.original, &layout);
    return s;
}
