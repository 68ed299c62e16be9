/* Whole chunks are read into the caller's buffer and hashed there. Parts of chunks come from a few
 * checked copies. Either way the file is read once for the hash and the caller together, so it
 * cannot change in between; for the same reason, a mapped file's bytes are never handed out. */
#include "signature/signed_file.h"

#include "platform/thread.h"

#if VF_HAS_CRYPTO

/* A patch is read at up to three places at once, and threads may share it. */
#define MOST_COPIES 16
/* Whole chunks are read in runs that are still in the processor's cache when they are hashed. */
#define LONGEST_RUN (256 * VF_KIB)
/* Of a key's ID in a message: enough to tell keys apart by eye. */
#define SHOWN_ID 8
#define NO_CHUNK UINT64_MAX

typedef struct chunk_copy {
    uint64_t number;
    uint8_t *bytes; /* allocated when first needed */
} chunk_copy;

typedef struct signed_file {
    vfile file;
    vfile_keys *keys;
    uint8_t header[VF_SIGNATURE_TABLE_AT];
    uint8_t *table;
    size_t chunk_size;
    vf_lock lock;                   /* for the copies */
    chunk_copy copies[MOST_COPIES]; /* the latest used is first */
    size_t copy_count;
} signed_file;

#define REFUSE(error, self, ...) VF_FAIL(error, VFILE_ERR_SIGNATURE, (self)->file.name, __VA_ARGS__)

/* ---- Reading ---- */

/* `offset` starts a chunk, and `size` ends one. */
static vfile_status read_chunks(signed_file *self, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    VF_TRY(vf_read(self->file.parent, out, size, offset, error));
    const uint8_t *expected = self->table + offset / self->chunk_size * VF_SHA256_SIZE;
    for (size_t at = 0; at < size; at += self->chunk_size, expected += VF_SHA256_SIZE) {
        size_t length = vf_min_size(size - at, self->chunk_size);
        uint8_t digest[VF_SHA256_SIZE];
        if (!vf_sha256(self->keys->crypto, out + at, length, digest))
            return VF_NO_MEMORY(error);
        if (memcmp(digest, expected, sizeof digest) != 0)
            return REFUSE(error, self,
                          "is not the file that was signed: it differs within the %zu bytes at "
                          "%" PRIu64,
                          length, offset + at);
    }
    return VFILE_OK;
}

/* Makes copies[0] hold the chunk. */
static vfile_status fetch_chunk(signed_file *self, uint64_t number, vfile_error *error)
{
    chunk_copy *copies = self->copies;
    size_t at = 0;
    while (at + 1 < self->copy_count && copies[at].bytes && copies[at].number != number)
        at++;
    if (!copies[at].bytes) {
        copies[at] = (chunk_copy){NO_CHUNK, vf_allocate(&self->file.allocator, self->chunk_size)};
        if (!copies[at].bytes && at-- == 0)
            return VF_NO_MEMORY(error);
    }
    chunk_copy copy = copies[at];
    memmove(copies + 1, copies, at * sizeof copy);
    copies[0] = copy;
    if (copy.number == number)
        return VFILE_OK;

    uint64_t start = number * self->chunk_size;
    copies[0].number = NO_CHUNK;
    VF_TRY(read_chunks(self, copy.bytes, vf_min_size(self->file.size - start, self->chunk_size),
                       start, error));
    copies[0].number = number;
    return VFILE_OK;
}

static vfile_status read_part(signed_file *self, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    vf_lock_acquire(&self->lock);
    vfile_status status = fetch_chunk(self, offset / self->chunk_size, error);
    if (status == VFILE_OK)
        memcpy(out, self->copies[0].bytes + offset % self->chunk_size, size);
    vf_lock_release(&self->lock);
    return status;
}

static vfile_status signed_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    signed_file *self = (signed_file *)file;
    size_t chunk = self->chunk_size;
    for (size_t count; size; out += count, offset += count, size -= count) {
        size_t skip = (size_t)(offset % chunk);
        if (skip || size < chunk) {
            count = vf_min_size(chunk - skip, size);
            VF_TRY(read_part(self, out, count, offset, error));
        } else {
            count = vf_min_size(vf_max(chunk, LONGEST_RUN), size - size % chunk);
            VF_TRY(read_chunks(self, out, count, offset, error));
        }
    }
    return VFILE_OK;
}

static void signed_destroy(vfile *file)
{
    signed_file *self = (signed_file *)file;
    for (size_t i = 0; i < self->copy_count; i++)
        vf_release(&file->allocator, self->copies[i].bytes);
    vf_release(&file->allocator, self->table);
    vf_lock_destroy(&self->lock);
    vfile_keys_close(self->keys);
}

/* ---- Opening ---- */

static vfile_status check_length(const signed_file *self, const vfile *signature, uint64_t expected,
                                 vfile_error *error)
{
    if (signature->size == expected)
        return VFILE_OK;
    return REFUSE(error, self, "its signature is %s: expected %" PRIu64 " bytes, found %" PRIu64,
                  signature->size < expected ? "cut short" : "too long", expected, signature->size);
}

static vfile_status read_header(signed_file *self, vfile *signature, vfile_error *error)
{
    const char *suffix = self->file.name ? strrchr(self->file.name, '.') : NULL;
    if (!signature && suffix && strcmp(suffix, VF_SIGNATURE_SUFFIX) == 0)
        return REFUSE(error, self, "is a signature; give only the file that it is for");
    if (!signature)
        return REFUSE(error, self,
                      "its signature is missing: expected a " VF_SIGNATURE_SUFFIX
                      " file beside it");
    size_t size = vf_min_size(signature->size, sizeof self->header);
    VF_TRY(vf_read(signature, self->header, size, 0, error));
    if (memcmp(self->header, VF_SIGNATURE_MAGIC, vf_min_size(size, VF_SIGNATURE_VERSION_AT)) != 0)
        return REFUSE(error, self, "its signature is damaged, or was not made by vfile-sign");
    if (size < sizeof self->header)
        return REFUSE(error, self, "its signature is cut short: found only %zu bytes", size);
    unsigned version = self->header[VF_SIGNATURE_VERSION_AT];
    if (version != VF_SIGNATURE_VERSION)
        return REFUSE(error, self, "its signature has version %u, and only 1 is known", version);
    return VFILE_OK;
}

static vfile_status verify_header(const signed_file *self, vfile_error *error)
{
    const uint8_t *id = self->header + VF_SIGNATURE_KEY_AT;
    const vf_key *key = vf_keys_find(self->keys, id);
    char shown[2 * SHOWN_ID + 1];
    if (!key)
        return REFUSE(error, self, "its signature is by a key that is not trusted (%s)",
                      vf_hex(shown, id, SHOWN_ID));
    uint8_t digest[VF_SHA256_SIZE];
    if (!vf_sha256(self->keys->crypto, self->header, VF_SIGNATURE_HEADER, digest))
        return VF_NO_MEMORY(error);
    if (!vf_p256_verifies(self->keys->crypto, key->point, digest,
                          self->header + VF_SIGNATURE_HEADER))
        return REFUSE(error, self, "its signature is forged or damaged");
    return VFILE_OK;
}

/* The header has been verified, so nobody but the signer decides what is allocated. */
static vfile_status read_table(signed_file *self, vfile *signature, vfile_error *error)
{
    uint64_t size = vf_le64(self->header + VF_SIGNATURE_SIZE_AT);
    unsigned shift = self->header[VF_SIGNATURE_SHIFT_AT];
    if (shift < VF_SIGNATURE_LEAST_SHIFT || shift > VF_SIGNATURE_MOST_SHIFT ||
        vf_chunk_count(size, shift) > VF_SIGNATURE_MOST_CHUNKS)
        return REFUSE(error, self, "its signature has chunks of a size that is not allowed");
    if (size != self->file.size)
        return REFUSE(error, self,
                      "is not the file that was signed: expected %" PRIu64 " bytes, found %" PRIu64,
                      size, self->file.size);
    self->chunk_size = (size_t)1 << shift;

    size_t table_size = (size_t)vf_chunk_count(size, shift) * VF_SHA256_SIZE;
    VF_TRY(check_length(self, signature, VF_SIGNATURE_TABLE_AT + table_size, error));
    self->table = vf_allocate(&self->file.allocator, table_size + 1);
    if (!self->table)
        return VF_NO_MEMORY(error);
    VF_TRY(vf_read(signature, self->table, table_size, VF_SIGNATURE_TABLE_AT, error));
    uint8_t digest[VF_SHA256_SIZE];
    if (!vf_sha256(self->keys->crypto, self->table, table_size, digest))
        return VF_NO_MEMORY(error);
    if (memcmp(digest, self->header + VF_SIGNATURE_TABLE_DIGEST_AT, sizeof digest) != 0)
        return REFUSE(error, self, "its signature is forged or damaged, in its table of chunks");
    return VFILE_OK;
}

static vfile_status start(signed_file *self, vfile *signature, size_t cache_bytes,
                          vfile_error *error)
{
    VF_TRY(read_header(self, signature, error));
    VF_TRY(verify_header(self, error));
    VF_TRY(read_table(self, signature, error));
    self->copy_count = 1 + vf_min_size(cache_bytes / self->chunk_size, MOST_COPIES - 1);
    /* Every reader starts here, and another file's signature is better refused at once. */
    return self->file.size ? fetch_chunk(self, 0, error) : VFILE_OK;
}

vfile *vfile_open_signed(vfile *file, vfile *signature, const vfile_keys *keys,
                         const vfile_options *options, vfile_error *error)
{
    static const vf_ops ops = {.read = signed_read, .destroy = signed_destroy};
    vfile_options resolved;
    if (!file || !keys)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    signed_file *self = vf_handle_create(&ops, sizeof *self, file, &resolved, error);
    if (!self)
        return NULL;
    self->file.size = file->size;
    self->file.is_storage = true; /* even over memory, a read is worth saving */
    self->keys = vf_keys_retain(keys);
    vf_lock_init(&self->lock);
    return vf_opened(&self->file, start(self, signature, resolved.cache_bytes, error));
}

/* *signature stays NULL if there is none. */
static vfile_status open_beside(vfile **signature, const vfile *file, const char *path,
                                vfile_error *error)
{
    size_t length = strlen(path);
    char *name = vf_allocate(&file->allocator, length + sizeof VF_SIGNATURE_SUFFIX);
    if (!name)
        return VF_NO_MEMORY(error);
    memcpy(name, path, length + 1);
    memcpy(name + length, VF_SIGNATURE_SUFFIX, sizeof VF_SIGNATURE_SUFFIX);
    vfile_options options = {.struct_size = sizeof options, .allocator = file->allocator};
    vfile_error failure;
    *signature = vfile_open(name, &options, &failure);
    vf_release(&file->allocator, name);
    if (*signature || failure.status == VFILE_ERR_NOT_FOUND)
        return VFILE_OK;
    return vf_forward(error, &failure);
}

vfile *vfile_open_signed_path(const char *path, const vfile_keys *keys,
                              const vfile_options *options, vfile_error *error)
{
    vfile *file = vfile_open(path, options, error);
    vfile *signature = NULL;
    vfile *opened = file && open_beside(&signature, file, path, error) == VFILE_OK
                        ? vfile_open_signed(file, signature, keys, options, error)
                        : NULL;
    vfile_close(signature);
    vfile_close(file);
    return opened;
}

bool vf_is_signed(const vfile *file, const vfile_keys *keys)
{
    /* An overlay also has bytes from its patch. */
    for (; file && !file->is_overlay; file = file->parent)
        if (file->ops->read == signed_read &&
            vf_keys_find(keys, ((const signed_file *)file)->header + VF_SIGNATURE_KEY_AT))
            return true;
    return false;
}

#else /* the library's surface is the same in every build */

vfile *vfile_open_signed(vfile *file, vfile *signature, const vfile_keys *keys,
                         const vfile_options *options, vfile_error *error)
{
    (void)file, (void)signature, (void)keys, (void)options;
    return vf_opened(NULL, VF_CANNOT_VERIFY(error));
}

vfile *vfile_open_signed_path(const char *path, const vfile_keys *keys,
                              const vfile_options *options, vfile_error *error)
{
    (void)path;
    return vfile_open_signed(NULL, NULL, keys, options, error);
}

bool vf_is_signed(const vfile *file, const vfile_keys *keys)
{
    (void)file, (void)keys;
    return false;
}

#endif
