/* Writes each target's first inputs, from the tests' own builders, to a folder of its name under
 * the current one. */
#include "fuzz/common.h"
#include "support/sample_signature.h"
#include "support/sample_update.h"

#include <sys/stat.h>
#include <vfile/diff.h>
#include <zlib.h>

/* Frees the input. */
static void save(const char *target, blob input)
{
    char path[100];
    mkdir(target, 0777);
    snprintf(path, sizeof path, "%s/seed-%08x", target, blob_crc(input));
    blob_save(input, path);
    blob_free(&input);
}

static void save_samples(uint64_t seed)
{
    for (int i = 0; i < sample_kind_count; i++) {
        const sample_kind *kind = &sample_kinds[i];
        sample s = kind->make(seed, 100 + 150 * (size_t)seed);
        save(kind->fuzzer, fuzz_join(s.patch, s.original));
        if (strcmp(kind->fuzzer, "zpf") == 0) {
            static uint8_t body[64 * KIB];
            uLongf size = sizeof body;
            FUZZ_REQUIRE(uncompress(body, &size, s.patch.data, s.patch.size) == Z_OK);
            save("zpf", fuzz_join((blob){body, size, 0}, s.original));
        }
        archived members[] = {{"Dir\\a", s.original, seed % 2},
                              {"dir/a.patchr", s.patch, seed % 3 == 0}};
        if (i % 4 == 0) {
            save("lab", lab_build(members, COUNT(members), seed % 2));
            save("zip", zip_build(members, COUNT(members), (unsigned)seed));
        }
        if (strcmp(kind->name, "vfp-tokens") == 0)
            save("streams", blob_copy(s.expected));
        if (strcmp(kind->name, "zpf-retail") == 0)
            save("rom", blob_copy(s.original));
        if (strcmp(kind->name, "patr") == 0 || strcmp(kind->name, "ips") == 0) {
            blob input = {0};
            blob pair = fuzz_join(s.original, s.expected);
            blob_add_le(&input, seed * 37 + (uint64_t)i, 1);
            blob_add(&input, pair.data, pair.size);
            save("round-trip", input);
            blob_free(&pair);
        }
        sample_free(&s);
    }
}

/* A short original, used over and over, gives a result long enough for an index and checkpoints. */
static void save_long_patch(uint64_t seed, uint32_t flags)
{
    sample s = {0};
    blob_add_prose(&s.original, 500, &seed);
    for (size_t i = 0; s.expected.size < 140 * KIB; i++) {
        blob_add(&s.expected, s.original.data + i % 3, 400);
        s.expected.data[s.expected.size - 100] ^= i < 100;
        blob_grow(&s.expected, i == 200 ? 20 * KIB : 0);
    }
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.flags = flags;
    vfile *inputs[] = {fuzz_open(&s.original, false), fuzz_open(&s.expected, false)};
    vfile_sink sink = blob_sink(&s.patch);
    FUZZ_REQUIRE(vfile_diff(inputs[0], inputs[1], &sink, &options, NULL) == VFILE_OK);
    save(flags & VFILE_DIFF_NO_TRAILER ? "patr" : "trailer", fuzz_join(s.patch, s.original));
    vfile_close(inputs[0]), vfile_close(inputs[1]);
    sample_free(&s);
}

static void save_signature(uint64_t seed)
{
#if CAN_SIGN
    signer *studio = signer_create();
    blob file = {0};
    blob_add_prose(&file, 500 * seed, &seed);
    blob signature = signer_sign(studio, file, 10);
    save("signature", fuzz_join(signature, file));
    save("signature", signer_public_key(studio));
    blob_free(&signature), blob_free(&file);
    signer_free(studio);
#endif
    (void)seed;
}

int main(void)
{
    for (uint64_t seed = 0; seed < 8; seed++) {
        save_samples(seed);
        save_signature(seed);
        save("manifest", update_fuzz_seed(seed));
    }
    for (uint32_t flags = 0; flags <= VFILE_DIFF_SMALL; flags++)
        save_long_patch(flags, flags);
    return 0;
}
