#include "support/samples.h"

#include "core/build_options.h"
#include "support/sample_small.h"
#include "support/sample_tokens.h"
#include "support/sample_vcdiff.h"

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

static sample vcdiff_plain(uint64_t seed, size_t size)
{
    return xd_sample(seed, size, XD_NONE, true);
}

static sample vcdiff_djw(uint64_t seed, size_t size)
{
    return xd_sample(seed, size, XD_DJW, false);
}

#if VFILE_WITH_LZMA
static sample vcdiff_lzma(uint64_t seed, size_t size)
{
    return xd_sample(seed, size, XD_LZMA, false);
}
#endif

const sample_kind sample_kinds[] = {
    {"patr", patr_three_streams, HAS_CHECKSUM | TELLS_MEMORY, "patchr", "COMPRESS_CTRL YES",
     "\nINSERT ", .fuzzer = "patr", "PATR"},
    {"patr-mixed", patr_mixed, TELLS_MEMORY, "patchr", "MIX_DIFF_EXTRA YES", "\nJUMP ",
     .fuzzer = "patr", "PATR"},
    {"zpf", zpf_on_bare_file, HAS_CHECKSUM, "zpf", "DMA UPDATES 4", "\nDMA ENTRY ", .fuzzer = "zpf",
     ""},
    {"zpf-retail", zpf_on_retail_rom, HAS_CHECKSUM, "apz5", "DMA TABLE AT 0x1060", "\nWRITE ",
     .fuzzer = "zpf", ""},
    {"zpf100", zpf100_sample, TELLS_MEMORY, "zpf", "OLD FILE SIZE 3000", "\nFILL ",
     .fuzzer = "zpf100", "ZPF"},
    {"ips", ips_sample, TELLS_MEMORY, "ebp", "IPS\n", "\nWRITE ", .fuzzer = "ips", ""},
    {"ips32", ips32_sample, TELLS_MEMORY, "ips", "VARIANT IPS32", "\nFILL ", .fuzzer = "ips", ""},
    {"ups", ups_sample, HAS_CHECKSUM | TELLS_MEMORY, "ups", "OLD FILE CRC-32 ", "\nXOR ",
     .fuzzer = "ups", "UPS"},
    {"bps", bps_sample, HAS_CHECKSUM, "bps", "METADATA SIZE 4", "\nREPEAT ", .fuzzer = "bps",
     "BPS"},
    {"ppf", ppf_sample, TELLS_MEMORY, "ppf", "VERSION 2", "\nWRITE ", .fuzzer = "ppf", "PPF"},
    {"zip-zpf", zpfz, HAS_CHECKSUM, "zpfz", "PLAYER 1 P1.zpf", "\nCOPY ", .fuzzer = "zpfz", "PK"},
    /* A changed name may leave the notes as the patch, so its checksums prove nothing. */
    {"zip-ips", zipped_ips, 0, "ips", "PATCH hack/Hack.IPS", "\nWRITE ", .fuzzer = "zpfz", "PK"},
    {"zip-patr", zipped_patr, HAS_CHECKSUM, "patchr", "PatchR v2.0", "\nXOR ", .fuzzer = "zpfz",
     "PK"},
    {"vfp", diffed_vfp_sample, HAS_CHECKSUM | TELLS_MEMORY, "vfp", "NEW FILE CRC-32 ", "\nCOPY ",
     .fuzzer = "vfp", "VFP"},
    {"vfp-small", diffed_small_vfp_sample, HAS_CHECKSUM | TELLS_MEMORY, "vfp", "OLD FILE SIZE 3000",
     "\nWRITE ", .fuzzer = "vfp", "VFP"},
#if VFILE_WITH_TOKENS
    {"vfp-tokens", tokens_sample, HAS_CHECKSUM | TELLS_MEMORY, "vfp", "NEW DEFLATE PIECES ",
     "\nNEW PIECE ", .fuzzer = "vfp-tokens", "VFP\x1A\2"},
#endif
    {"vfp2-small", small_sample, HAS_CHECKSUM | TELLS_MEMORY, "vfp", "32-BIT DEVICE HEAP 1024\n",
     "\nEDIT ", .fuzzer = "vfp2-small", "VFP\x1A\2\3"},
    {"vcdiff-rfc", vcdiff_plain, HAS_NO_END, "vcdiff", "COMPRESSION NONE", "\nREPEAT ",
     .fuzzer = "vcdiff", "\xD6"},
    {"vcdiff-djw", vcdiff_djw, HAS_CHECKSUM | HAS_NO_END, "xd3", "OLD FILE NAME old.iso", "\nCOPY ",
     .fuzzer = "vcdiff", "\xD6"},
#if VFILE_WITH_LZMA
    {"vcdiff-lzma", vcdiff_lzma, HAS_CHECKSUM | HAS_NO_END, "xdelta", "COMPRESSION LZMA", "\nFILL ",
     .fuzzer = "vcdiff", "\xD6"},
#endif
};

const int sample_kind_count = COUNT(sample_kinds);
