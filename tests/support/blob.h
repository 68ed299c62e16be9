/* Bytes on the heap, for building test input. All zeros is empty. */
#ifndef TEST_BLOB_H
#define TEST_BLOB_H

#include "support/random.h"

#include <stdbool.h>
#include <string.h>
#include <vfile/vfile.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

/* A string literal, with any NULs in it, as a blob that is not to be freed. */
#define BYTES(literal) ((blob){(uint8_t *)(literal), sizeof(literal) - 1, 0})

typedef struct blob {
    uint8_t *data;
    size_t size;
    size_t capacity;
} blob;

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Adds zeros, and returns the first. */
uint8_t *blob_grow(blob *b, size_t size);
void blob_add(blob *b, const void *data, size_t size);
void blob_add_text(blob *b, const char *text);
void blob_add_le(blob *b, uint64_t value, size_t width);
void blob_add_be(blob *b, uint64_t value, size_t width);
void blob_add_random(blob *b, size_t size, uint64_t *seed);

/* Words from a small vocabulary, which DEFLATE packs with matches near and far. */
void blob_add_prose(blob *b, size_t size, uint64_t *seed);

/* `window_bits` is as for deflateInit2(). */
void blob_add_deflated(blob *b, blob input, int window_bits);

/* Returns the bytes at `offset`, first growing the blob to hold `size` of them. */
uint8_t *blob_at(blob *b, size_t offset, size_t size);
void blob_set_le(blob *b, size_t offset, uint64_t value, size_t width);
void blob_set_be(blob *b, size_t offset, uint64_t value, size_t width);
uint32_t blob_le32(blob b, size_t offset);

blob blob_copy(blob b);
void blob_free(blob *b);
uint32_t blob_crc(blob b);
vfile_sink blob_sink(blob *b);

blob blob_load(const char *path);
void blob_save(blob b, const char *path);

#endif
