/* vfile_compress_n64_rom(): turns a decompressed Zelda 64 ROM back into a retail one. */
#include "diff/n64/dump.h"
#include "diff/n64/yaz0_encoder.h"
#include "n64/checksum.h"
#include "n64/yaz0.h"

#define RETAIL_SIZE (32 * VF_MIB)
#define LARGEST_IMAGE (1024 * VF_MIB) /* keeps physical addresses within 32 bits */
#define FILE_ALIGNMENT ((size_t)16)
#define LONGEST_PADDING 64U /* that other compressors leave after a stream */
#define ZEROS_SIZE (256 * VF_KIB)
#define NTSC_1_0_TABLE 0x7430U
#define READING_SHARE 0.1 /* of the progress */

typedef struct packed_file {
    vf_bytes bytes; /* as they go into the retail ROM */
    bool is_yaz0;
    uint8_t *encoded; /* holds `bytes`, if they are new */
} packed_file;

typedef struct worker_memory {
    vf_yaz0_encoder *encoder;
    vf_array decoded;
} worker_memory;

typedef struct compressor {
    vf_job *job;
    vf_dump original;
    uint32_t *original_by_size;
    vf_array image; /* its table and checksum are rewritten last */
    vf_dma_table table;
    uint32_t *by_size;
    packed_file *files; /* by entry */
    worker_memory workers[VF_MOST_WORKERS];
    uint8_t *zeros;
    vf_array pieces; /* of the retail ROM, as vf_bytes */
    size_t size;     /* of all the pieces */
} compressor;

static vfile_status load_original(compressor *self, vfile *original)
{
    vf_job *job = self->job;
    vfile_error failure;
    vfile *rom = vfile_open_n64_rom(original, &job->reading, &failure);
    if (!rom)
        return vf_forward(job->error, &failure);
    vfile_close(rom);
    VF_TRY(vf_dump_load(&self->original, job, original));
    if (!self->original.is_retail && self->original.table.address != NTSC_1_0_TABLE)
        return VF_FAIL(job->error, VFILE_ERR_WRONG_ORIGINAL, NULL,
                       "cannot tell which files must stay uncompressed: the original is "
                       "decompressed and is not Ocarina of Time NTSC 1.0; use the retail ROM");
    self->original_by_size = vf_order_by_size(&self->original.table, job);
    return self->original_by_size ? VFILE_OK : VF_NO_MEMORY(job->error);
}

static vfile_status add_to_image(void *context, const void *data, size_t size)
{
    compressor *self = context;
    if (!vf_array_append(&self->image, &self->job->allocator, data, size, 1))
        return VFILE_ERR_NO_MEMORY;
    return vf_report_progress(self->job, READING_SHARE * (double)self->image.count /
                                             (double)self->image.capacity);
}

static vfile_status extract_image(compressor *self, vfile *rom)
{
    vf_job *job = self->job;
    if (vfile_size(rom) > LARGEST_IMAGE)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                       "the ROM is too large to compress: expected at most %zu bytes, found "
                       "%" PRIu64,
                       LARGEST_IMAGE, vfile_size(rom));
    if (!vf_array_resize(&self->image, &job->allocator, (size_t)vfile_size(rom), 1))
        return VF_NO_MEMORY(job->error);
    job->progress = READING_SHARE;
    return vfile_extract(rom, &(vfile_sink){add_to_image, self}, job->error);
}

static vfile_status load_image(compressor *self, vfile *result)
{
    vf_job *job = self->job;
    vfile_error failure;
    vfile *rom = vfile_open_n64_rom(result, &job->reading, &failure);
    vfile_status status = rom ? extract_image(self, rom) : vf_forward(job->error, &failure);
    vfile_close(rom);
    VF_TRY(status);
    return vf_find_dma_table(&self->table, job, (vf_bytes){self->image.items, self->image.count});
}

/* Finds each file where the game would: at its physical address. */
static vfile_status list_files(compressor *self)
{
    vf_job *job = self->job;
    self->by_size = vf_order_by_size(&self->table, job);
    self->files = vf_allocate_zeroed(&job->allocator, self->table.count * sizeof *self->files);
    if (!self->by_size || !self->files)
        return VF_NO_MEMORY(job->error);
    uint64_t total = 0;
    for (uint32_t i = VF_DMA_FIRST_FILE; i < self->table.count; i++) {
        const vf_dma_entry *entry = &self->table.entries[i];
        if (!vf_dma_has_file(entry))
            continue;
        bool is_yaz0 = vf_dma_is_yaz0(entry);
        uint32_t size = is_yaz0 ? entry->physical_end - entry->physical_start : vf_dma_size(entry);
        if (!vf_fits(entry->physical_start, size, self->image.count))
            return VF_FAIL(job->error, VFILE_ERR_CORRUPT, NULL,
                           "cannot compress the ROM: file %" PRIu32 " lies outside it", i);
        const uint8_t *data = (const uint8_t *)self->image.items + entry->physical_start;
        self->files[i] = (packed_file){{data, size}, is_yaz0, NULL};
        total += size;
    }
    if (total <= 2 * (uint64_t)self->image.count)
        return VFILE_OK;
    return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                   "cannot compress the ROM: its files overlap, and add up to over twice its size");
}

/* The game reads parts of such files straight from the cartridge. */
static bool must_stay_stored(const vf_dump *original, uint32_t index)
{
    if (original->is_retail)
        return index < original->table.count && !original->table.entries[index].physical_end;
    return index <= 9 || (index >= 15 && index <= 26) ||
           (index >= 942 && index <= 1004 && index % 2 == 0) || (index >= 1497 && index <= 1525);
}

/* Takes the original's compressed bytes for `old` if they decode to the file. `decoded` has room
 * for that. */
static bool reuse(const vf_dump *original, const vf_dma_entry *old, packed_file *file,
                  uint8_t *decoded)
{
    size_t size = file->bytes.size;
    size_t packed_size = old->physical_end - old->physical_start;
    if (!vf_dma_is_yaz0(old) || vf_dma_size(old) != size || packed_size < VF_YAZ0_HEADER_SIZE ||
        packed_size > vf_yaz0_bound(size) + LONGEST_PADDING ||
        !vf_fits(old->physical_start, packed_size, original->bytes.size))
        return false;
    const uint8_t *packed = original->bytes.data + old->physical_start;
    if (memcmp(packed, VF_YAZ0_SIGNATURE, 4) != 0 || vf_be32(packed + 4) != size)
        return false;
    vf_yaz0 yaz0 = {packed + VF_YAZ0_HEADER_SIZE, packed + packed_size, false, decoded, 0};
    for (size_t at = 0; at < size; at += VF_YAZ0_WINDOW) {
        size_t count = vf_clamp(size - at, VF_YAZ0_WINDOW);
        if (vf_yaz0_decode(&yaz0, at + count, size) ||
            memcmp(decoded + at, file->bytes.data + at, count) != 0)
            return false;
    }
    *file = (packed_file){{packed, packed_size}, true, NULL};
    return true;
}

/* Tries the file's old self, and then other files of its size. */
static bool reuse_any(const compressor *self, uint32_t index, uint8_t *decoded)
{
    const vf_dma_table *table = &self->original.table;
    const vf_dma_entry *own = index < table->count ? &table->entries[index] : NULL;
    packed_file *file = &self->files[index];
    uint32_t size = (uint32_t)file->bytes.size;
    if (own && reuse(&self->original, own, file, decoded))
        return true;
    const vf_dma_entry *other;
    for (size_t n = 0; (other = vf_file_of_size(table, self->original_by_size, size, n)); n++)
        if (other != own && reuse(&self->original, other, file, decoded))
            return true;
    return false;
}

static size_t padding_after(size_t size)
{
    return (FILE_ALIGNMENT - size % FILE_ALIGNMENT) % FILE_ALIGNMENT;
}

static bool encode(const vfile_allocator *allocator, worker_memory *memory, packed_file *file)
{
    if (!memory->encoder)
        memory->encoder = vf_yaz0_encoder_create(allocator);
    uint8_t *out = memory->encoder
                       ? vf_allocate(allocator, vf_yaz0_bound(file->bytes.size) + FILE_ALIGNMENT)
                       : NULL;
    if (!out)
        return false;
    /* The padding counts as part of the file, since the console transfers no odd lengths. */
    size_t size = vf_yaz0_encode(memory->encoder, file->bytes, out);
    memset(out + size, 0, FILE_ALIGNMENT);
    *file = (packed_file){{out, size + padding_after(size)}, true, out};
    return true;
}

/* The largest files come first, so that no worker is left alone with one at the end. */
static bool pack_file(void *context, size_t rank, size_t worker)
{
    compressor *self = context;
    const vfile_allocator *allocator = &self->job->allocator;
    worker_memory *memory = &self->workers[worker];
    uint32_t index = self->by_size[self->table.count - 1 - rank];
    packed_file *file = &self->files[index];
    if (!file->bytes.data || file->is_yaz0 || must_stay_stored(&self->original, index))
        return true;
    if (self->original.is_retail) {
        memory->decoded.count = 0;
        if (!vf_array_extend(&memory->decoded, allocator, file->bytes.size + VF_YAZ0_OVERRUN, 1))
            return false;
        if (reuse_any(self, index, memory->decoded.items))
            return true;
    }
    return encode(allocator, memory, file);
}

/* Joins neighbours, so that a run of unchanged files goes out in one write. */
static bool add_piece(compressor *self, vf_bytes piece)
{
    size_t count = self->pieces.count;
    vf_bytes *last = count ? (vf_bytes *)self->pieces.items + count - 1 : NULL;
    self->size += piece.size;
    if (last && last->data + last->size == piece.data) {
        last->size += piece.size;
        return true;
    }
    return piece.size == 0 ||
           vf_array_append(&self->pieces, &self->job->allocator, &piece, 1, sizeof piece);
}

static bool add_aligned(compressor *self, vf_bytes piece)
{
    return add_piece(self, piece) &&
           add_piece(self, (vf_bytes){self->zeros, padding_after(self->size)});
}

/* Returns false without memory. */
static bool lay_out(compressor *self)
{
    uint8_t *image = self->image.items;
    uint8_t *entries = image + self->table.address;
    size_t table_end = self->table.address + (size_t)self->table.count * VF_DMA_ENTRY_SIZE;
    self->zeros = vf_allocate_zeroed(&self->job->allocator, ZEROS_SIZE);
    bool ok = self->zeros && add_aligned(self, (vf_bytes){image, table_end});
    for (size_t i = VF_DMA_FIRST_FILE; ok && i < self->table.count; i++) {
        const packed_file *file = &self->files[i];
        if (!file->bytes.data)
            continue;
        vf_dma_entry entry = self->table.entries[i];
        entry.physical_start = (uint32_t)self->size;
        entry.physical_end = file->is_yaz0 ? (uint32_t)(self->size + file->bytes.size) : 0;
        vf_dma_store(entries + i * VF_DMA_ENTRY_SIZE, entry);
        ok = add_aligned(self, file->bytes);
    }
    while (ok && self->size < RETAIL_SIZE)
        ok = add_piece(self,
                       (vf_bytes){self->zeros, vf_clamp(RETAIL_SIZE - self->size, ZEROS_SIZE)});
    return ok;
}

static vfile_status read_pieces(void *context, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    const compressor *self = context;
    (void)error;
    for (const vf_bytes *piece = self->pieces.items; size; piece++) {
        size_t skip = vf_clamp(offset, piece->size);
        size_t count = vf_clamp(piece->size - skip, size);
        memcpy(out, piece->data + skip, count);
        offset -= skip;
        out += count;
        size -= count;
    }
    return VFILE_OK;
}

static vfile_status store_checksum(compressor *self)
{
    const vf_job *job = self->job;
    bool is_6105;
    VF_TRY(vf_n64_has_cic_6105(read_pieces, self, &is_6105, job->error));
    return is_6105 ? vf_n64_checksum(read_pieces, self, &job->allocator,
                                     (uint8_t *)self->image.items + VF_N64_CHECKSUM_AT, job->error)
                   : VFILE_OK;
}

static vfile_status compress(compressor *self, vfile *original, vfile *result)
{
    vf_job *job = self->job;
    VF_TRY(load_original(self, original));
    VF_TRY(load_image(self, result));
    VF_TRY(list_files(self));
    VF_TRY(vf_run_stage(job, 1 - READING_SHARE, self->table.count, pack_file, self));
    if (!lay_out(self))
        return VF_NO_MEMORY(job->error);
    VF_TRY(store_checksum(self));
    const vf_bytes *pieces = self->pieces.items;
    for (size_t i = 0; i < self->pieces.count; i++)
        VF_TRY(vf_sink_write(job->sink, pieces[i].data, pieces[i].size, job->error));
    return vf_report_progress(job, 1);
}

static void release(compressor *self)
{
    const vfile_allocator *allocator = &self->job->allocator;
    for (size_t i = 0; i < VF_MOST_WORKERS; i++) {
        vf_release(allocator, self->workers[i].encoder);
        vf_array_free(&self->workers[i].decoded, allocator);
    }
    for (size_t i = 0; self->files && i < self->table.count; i++)
        vf_release(allocator, self->files[i].encoded);
    vf_release(allocator, self->files);
    vf_release(allocator, self->by_size);
    vf_release(allocator, self->original_by_size);
    vf_release(allocator, self->zeros);
    vf_array_free(&self->pieces, allocator);
    vf_array_free(&self->image, allocator);
    vf_dma_free(&self->table, allocator);
    vf_dump_free(&self->original, self->job);
}

vfile_status vfile_compress_n64_rom(vfile *original, vfile *result, const vfile_sink *sink,
                                    const vfile_diff_options *options, vfile_error *error)
{
    vf_job job;
    if (!original || !result)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_job_start(&job, sink, options, error));
    compressor self = {.job = &job};
    vfile_status status = compress(&self, original, result);
    release(&self);
    vf_job_end(&job);
    return status;
}
