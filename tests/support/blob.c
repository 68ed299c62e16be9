#include "support/blob.h"

#include <stdlib.h>
#include <zlib.h>

static void require(bool condition, const char *what)
{
    if (!condition) {
        perror(what);
        abort();
    }
}

uint8_t *blob_grow(blob *b, size_t size)
{
    if (!b->data || b->size + size > b->capacity) {
        b->capacity = b->size + size + b->size / 2 + 1;
        b->data = realloc(b->data, b->capacity);
        require(b->data, "realloc");
    }
    b->size += size;
    return memset(b->data + b->size - size, 0, size);
}

void blob_add(blob *b, const void *data, size_t size)
{
    uint8_t *room = blob_grow(b, size);
    if (size)
        memcpy(room, data, size);
}

void blob_add_text(blob *b, const char *text)
{
    blob_add(b, text, strlen(text));
}

void blob_add_le(blob *b, uint64_t value, size_t width)
{
    blob_set_le(b, b->size, value, width);
}

void blob_add_be(blob *b, uint64_t value, size_t width)
{
    blob_set_be(b, b->size, value, width);
}

void blob_add_random(blob *b, size_t size, uint64_t *seed)
{
    uint8_t *room = blob_grow(b, size);
    for (size_t i = 0; i < size; i++)
        room[i] = (uint8_t)random_next(seed);
}

void blob_add_prose(blob *b, size_t size, uint64_t *seed)
{
    size_t end = b->size + size;
    while (b->size < end) {
        uint64_t word = random_size(seed, 2000);
        for (size_t letters = 2 + word % 9; letters; letters--)
            blob_add_le(b, 'a' + random_below(&word, 26), 1);
        blob_add_text(b, " ");
    }
    b->size = end;
}

void blob_add_deflated(blob *b, blob input, int window_bits)
{
    z_stream stream = {.next_in = input.data, .avail_in = (uInt)input.size};
    require(deflateInit2(&stream, 6, Z_DEFLATED, window_bits, 8, Z_DEFAULT_STRATEGY) == Z_OK,
            "zlib");
    stream.avail_out = (uInt)deflateBound(&stream, (uLong)input.size);
    stream.next_out = blob_grow(b, stream.avail_out);
    require(deflate(&stream, Z_FINISH) == Z_STREAM_END, "zlib");
    b->size -= stream.avail_out;
    deflateEnd(&stream);
}

uint8_t *blob_at(blob *b, size_t offset, size_t size)
{
    blob_grow(b, offset + size > b->size ? offset + size - b->size : 0);
    return b->data + offset;
}

void blob_set_le(blob *b, size_t offset, uint64_t value, size_t width)
{
    uint8_t *field = blob_at(b, offset, width);
    for (size_t i = 0; i < width; i++, value >>= 8)
        field[i] = (uint8_t)value;
}

void blob_set_be(blob *b, size_t offset, uint64_t value, size_t width)
{
    uint8_t *field = blob_at(b, offset, width);
    for (; width; value >>= 8)
        field[--width] = (uint8_t)value;
}

uint32_t blob_le32(blob b, size_t offset)
{
    uint32_t value = 0;
    for (size_t i = 4; i--;)
        value = value << 8 | b.data[offset + i];
    return value;
}

blob blob_copy(blob b)
{
    blob copy = {0};
    blob_add(&copy, b.data, b.size);
    return copy;
}

void blob_free(blob *b)
{
    free(b->data);
    *b = (blob){0};
}

uint32_t blob_crc(blob b)
{
    return (uint32_t)crc32(0, b.data, (uInt)b.size);
}

static vfile_status append(void *context, const void *data, size_t size)
{
    blob_add(context, data, size);
    return VFILE_OK;
}

vfile_sink blob_sink(blob *b)
{
    return (vfile_sink){append, b};
}

blob blob_load(const char *path)
{
    blob b = {0};
    FILE *file = fopen(path, "rb");
    require(file, path);
    for (size_t count = 1; count;) {
        count = fread(blob_grow(&b, 64 * KIB), 1, 64 * KIB, file);
        b.size -= 64 * KIB - count;
    }
    fclose(file);
    return b;
}

void blob_save(blob b, const char *path)
{
    FILE *file = fopen(path, "wb");
    require(file && (!b.size || fwrite(b.data, b.size, 1, file) == 1) && fclose(file) == 0, path);
}
