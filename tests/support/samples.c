#include "support/samples.h"

void sample_free(sample *s)
{
    blob_free(&s->original);
    blob_free(&s->patch);
    blob_free(&s->expected);
}

static sample patr_three_streams(uint64_t seed, size_t size)
{
    return patr_sample(seed, size, (patr_parts){.flags = 2});
}

static sample patr_mixed(uint64_t seed, size_t size)
{
    return patr_sample(seed, size, (patr_parts){.flags = 1});
}

static sample zpf_on_bare_file(uint64_t seed, size_t size)
{
    return zpf_sample(seed, size, false);
}

/* The seed picks the byte order. */
static sample zpf_on_retail_rom(uint64_t seed, size_t size)
{
    sample s = zpf_sample(seed, size, true);
    blob retail = rom_compress(s.original);
    blob_free(&s.original);
    rom_swap(&retail, (size_t)1 << seed % 3);
    s.original = retail;
    return s;
}

static sample zipped(sample s, const char *name, uint64_t seed)
{
    archived members[] = {{"notes.txt", BYTES("PATCH NOTES"), false},
                          {name, s.patch, seed % 2 == 0}};
    blob archive = zip_build(members, COUNT(members), (unsigned)(seed / 2 % 8));
    blob_free(&s.patch);
    s.patch = archive;
    return s;
}

static sample zpfz(uint64_t seed, size_t size)
{
    return zipped(zpf_sample(seed, size, false), "P1.zpf", seed);
}

static sample zipped_ips(uint64_t seed, size_t size)
{
    return zipped(ips_sample(seed, size), "hack/Hack.IPS", seed);
}

static sample zipped_patr(uint64_t seed, size_t size)
{
    return zipped(patr_mixed(seed, size), "a.patchr", seed);
}

const sample_kind sample_kinds[SAMPLE_KINDS] = {
    {"patr", patr_three_streams, true},
    {"patr-mixed", patr_mixed, false},
    {"zpf", zpf_on_bare_file, true},
    {"zpf-retail", zpf_on_retail_rom, true},
    {"zpf100", zpf100_sample, false},
    {"ips", ips_sample, false},
    {"ips32", ips32_sample, false},
    {"ups", ups_sample, true},
    {"bps", bps_sample, true},
    {"ppf", ppf_sample, false},
    {"zip-zpf", zpfz, true},
    {"zip-ips", zipped_ips, false}, /* a changed name may leave the notes as the patch */
    {"zip-patr", zipped_patr, true},
};
