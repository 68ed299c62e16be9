/* What the unit tests share. Each test program defines add_tests(). */
#ifndef TEST_CHECKS_H
#define TEST_CHECKS_H

#include "support/counting.h"
#include "support/samples.h"

#include <check.h>
#include <vfile/diff.h>

/* For loops: Check's own assertions make a system call even when they hold. */
#define REQUIRE(condition, ...)                                                                    \
    do {                                                                                           \
        if (!(condition))                                                                          \
            ck_abort_msg(__VA_ARGS__);                                                             \
    } while (0)

void add_tests(TCase *tests);

/* Ends the program as skipped. Call it from add_tests(). */
void skip_all(const char *reason);

/* No cache, zlib with a small and a fair budget, and the default, which has room for ISA-L. */
#define BUDGETS 4
extern const size_t budgets[BUDGETS];

/* A blob behind callbacks, so that the library cannot see the memory. */
typedef struct probe {
    blob content;
    size_t calls;
    size_t bytes;
    size_t fail_at; /* the call that fails, from 1; 0 for none */
} probe;

vfile *open_probe(probe *p, const vfile_options *options, vfile_error *error);
vfile *open_blob(blob b);

/* The blobs must outlive the result. */
vfile *open_patched(blob original, blob patch, const vfile_options *options, vfile_error *error);

/* Compares bytes read from `offset` with the sample's expected ones. */
bool is_expected(const sample *s, const uint8_t *bytes, size_t size, uint64_t offset);

/* Holds `file` to the sample through a random sequence of seeks and reads, and then in one pass. */
void check_reads(vfile *file, const sample *s, uint64_t seed);

/* The same on every budget, in memory and through callbacks, and within that budget. */
void check_sample(const sample *s, uint64_t seed);

void check_applies(blob original, blob patch, blob expected);

/* Opening or else verifying must fail with `status`, and with `words` in the message. */
void check_refused(blob original, blob patch, vfile_status status, const char *words);
void check_error(const vfile_error *error, vfile_status status, const char *words);

/* Reads from start to end, and returns the status that ended it. */
vfile_status read_through(vfile *file, blob *out);

blob make_patch(blob original, blob result, vfile_diff_format format, uint32_t flags);

/* Changes into a new folder, which goes when the program ends. */
void enter_scratch_folder(void);

#endif
