/* Random patches in every format. Each builder plays its own patch on a flat array as it goes, and
 * that naive model is the truth that the overlay is held to. */
#ifndef TEST_SAMPLES_H
#define TEST_SAMPLES_H

#include "support/blob.h"

typedef struct sample {
    blob original;
    blob patch;
    blob expected;
    size_t padded_size; /* if not 0, zeros follow `expected` up to this size */
} sample;

/* What sets a kind apart. */
#define HAS_CHECKSUM 1U /* that covers every byte of the result */
#define HAS_NO_END 2U   /* cut in the right place, it is a sound patch for a shorter result */
#define TELLS_MEMORY 4U /* vfile_memory_needed() knows it */

/* One row of these puts a format through the property, fault, damage, thread and search path tests,
 * and gives it a fuzz target with seeds. */
typedef struct sample_kind {
    const char *name;
    /* The files are about `size` bytes long. */
    sample (*make)(uint64_t seed, size_t size);
    unsigned traits;
    const char *extension; /* by which a search path finds it */
    const char *summary;   /* words that describe make(1, 3000) at any detail */
    const char *command;   /* and words that only the list of its commands has */
    const char *fuzzer; /* the target's name, which tests/fuzz/meson.build reads from the table */
    const char *signature; /* what that target's inputs must start with */
} sample_kind;

extern const sample_kind sample_kinds[];
extern const int sample_kind_count;
#define SAMPLE_KINDS 13

void sample_free(sample *s);

/* ---- Edited files, and what the differ makes of them ---- */

/* Replaces, inserts, deletes, moves and scatters changes. */
blob edit_randomly(blob original, size_t edits, uint64_t *seed);

/* The first has the default codec or, for one seed in four, none. */
sample diffed_vfp_sample(uint64_t seed, size_t size);
sample diffed_small_vfp_sample(uint64_t seed, size_t size);

/* ---- PATR ---- */

typedef struct patr_parts {
    blob ctrl, diff, extra;
    uint32_t flags;
    uint32_t new_size;
    bool uses_zlib_header;
    size_t padding; /* zeros after each stream, inside its block */
} patr_parts;

void patr_add_triple(patr_parts *parts, uint32_t diff_length, uint32_t extra_length, int32_t jump);
/* Frees the parts. */
blob patr_assemble(blob original, patr_parts *parts);
/* `layout` gives the flags and the wrapping. */
sample patr_sample(uint64_t seed, size_t size, patr_parts layout);

/* ---- UPS and BPS ---- */

void beat_add_number(blob *patch, uint64_t value);
void beat_add_footer(blob *patch, uint32_t original_crc, uint32_t result_crc);
void bps_start(blob *patch, uint64_t original_size, uint64_t result_size);
/* `step` counts for the two kinds of copy. */
void bps_add_command(blob *patch, unsigned command, uint64_t length, int64_t step);

sample zpf100_sample(uint64_t seed, size_t size);
sample ips_sample(uint64_t seed, size_t size);
sample ips32_sample(uint64_t seed, size_t size);
sample ups_sample(uint64_t seed, size_t size);
sample bps_sample(uint64_t seed, size_t size);
sample ppf_sample(uint64_t seed, size_t size);

/* ---- ROMs and ZPF ---- */

#define ROM_TABLE 0x1060U
#define ROM_ENTRIES 12U
#define ROM_FILES (ROM_TABLE + 16 * ROM_ENTRIES)

/* A decompressed ROM, trimmed. Without `is_n64` it has the table but no signature. */
blob rom_build(uint64_t seed, size_t size, bool is_n64);
/* The same ROM in retail form, with Yaz0 and stored files. */
blob rom_compress(blob rom);
/* Reverses each group of `width` bytes. */
void rom_swap(blob *rom, size_t width);
void rom_seal(blob *rom);
uint32_t rom_word(blob rom, size_t offset);
void rom_set_entry(blob *rom, size_t index, uint32_t start, uint32_t end);

/* The inflated header, to which updates and blocks are added. */
blob zpf_start(uint32_t table, uint32_t key_first, uint32_t key_last, uint32_t key_address);
/* Frees the body. */
blob zpf_finish(blob *body);
sample zpf_sample(uint64_t seed, size_t size, bool is_n64);

/* ---- Archives ---- */

typedef struct archived {
    const char *name;
    blob content;
    bool is_deflated;
} archived;

#define ZIP_DESCRIPTORS 1U /* sizes follow the data, and the local header has zeros */
#define ZIP_64 2U
#define ZIP_COMMENT 4U /* one that looks like an end record */

blob zip_build(const archived *members, size_t count, unsigned features);
blob lab_build(const archived *members, size_t count, bool is_emi);

#endif
