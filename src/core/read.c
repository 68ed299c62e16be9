/* The caller's reads and position. */
#include "core/handle.h"

#define AHEAD_MOST (32 * VF_KIB)  /* stays in the processor's first cache */
#define AHEAD_FIRST ((size_t)256) /* costs no more to fetch than a single byte */
#define SMALL_READ ((size_t)2048) /* a longer one loses more by the copy than it saves */

/* Fetches the bytes at `offset` and some more. The amount doubles while the caller carries on from
 * the last fetch, so a lone small read stays cheap. */
static bool fetch_ahead(vfile *file, size_t size, uint64_t offset)
{
    vf_read_ahead *ahead = &file->ahead;
    size_t capacity =
        vf_min_size(file->size, vf_min_size(file->buffer_size - VF_READ_ALIGNMENT, AHEAD_MOST));
    bool carries_on = offset - ahead->start <= ahead->size;
    size_t wanted = (size_t)vf_max(size, AHEAD_FIRST);
    if (carries_on)
        wanted = (size_t)vf_max(wanted, 2 * ahead->size);
    wanted = vf_min_size(file->size - offset, vf_min_size(wanted, capacity));

    if (size > capacity)
        return false;
    if (!ahead->room)
        ahead->room = vf_allocate(&file->allocator, capacity + VF_READ_ALIGNMENT);
    ahead->size = 0;
    uint8_t *bytes = ahead->room ? vf_align_for_read(ahead->room, offset) : NULL;
    /* A failure may lie beyond what the caller wants, so the exact read decides. */
    if (!bytes || vf_read(file, bytes, wanted, offset, NULL) != VFILE_OK)
        return false;
    ahead->bytes = bytes;
    ahead->start = offset;
    ahead->size = wanted;
    return true;
}

static int64_t read_further(vfile *file, void *buffer, size_t size, uint64_t offset)
{
    if (!buffer && size)
        return vf_noted(file, VF_NULL_ARGUMENT(vf_own_error(file)));
    if (offset >= file->size || size == 0)
        return 0;
    size = vf_min_size(file->size - offset, size);
    /* Fetching these again would send a decoder backwards. */
    uint64_t skip = offset - file->ahead.start;
    size_t held = VFILE_WITH_CACHE && skip < file->ahead.size
                      ? vf_min_size(file->ahead.size - skip, size)
                      : 0;
    if (held)
        memcpy(buffer, file->ahead.bytes + skip, held);

    uint8_t *rest = (uint8_t *)buffer + held;
    size_t missing = size - held;
    if (VFILE_WITH_CACHE && missing && missing <= SMALL_READ && file->buffer_size && !file->data &&
        fetch_ahead(file, missing, offset + held)) {
        memcpy(rest, file->ahead.bytes, missing);
        return (int64_t)size;
    }
    vfile_status status = vf_read(file, rest, missing, offset + held, vf_own_error(file));
    return status == VFILE_OK ? (int64_t)size : vf_noted(file, status);
}

static inline int64_t read_at(vfile *file, void *buffer, size_t size, uint64_t offset)
{
    uint64_t skip = offset - file->ahead.start;
    if (!VFILE_WITH_CACHE || skip >= file->ahead.size || size > file->ahead.size - skip || !buffer)
        return read_further(file, buffer, size, offset);
    memcpy(buffer, file->ahead.bytes + skip, size);
    return (int64_t)size;
}

int64_t vfile_read_at(vfile *file, void *buffer, size_t size, uint64_t offset)
{
    return file ? read_at(file, buffer, size, offset) : VFILE_ERR_ARGUMENT;
}

int64_t vfile_read(vfile *file, void *buffer, size_t size)
{
    if (!file)
        return VFILE_ERR_ARGUMENT;
    int64_t count = read_at(file, buffer, size, file->position);
    if (count > 0)
        file->position += (uint64_t)count;
    return count;
}

int64_t vfile_seek(vfile *file, int64_t offset, int whence)
{
    if (!file)
        return VFILE_ERR_ARGUMENT;
    if (whence < 0 || whence > 2)
        return vf_noted(file, VF_FAIL(vf_own_error(file), VFILE_ERR_ARGUMENT, NULL,
                                      "unknown origin for a seek"));
    uint64_t origin = whence == 0 ? 0 : whence == 1 ? file->position : file->size;
    uint64_t position = origin + (uint64_t)offset; /* both overflows land above INT64_MAX */
    if (position > INT64_MAX)
        return vf_noted(file,
                        VF_FAIL(vf_own_error(file), VFILE_ERR_ARGUMENT, NULL, "seek out of range"));
    file->position = position;
    return (int64_t)position;
}

uint64_t vfile_tell(const vfile *file)
{
    return file ? file->position : 0;
}
