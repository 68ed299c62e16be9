/* vfile_compress_n64_rom(): turns a decompressed Zelda 64 ROM back into a retail one. */
#include "diff/n64/rom_files.h"
#include "diff/n64/yaz0_encoder.h"
#include "n64/checksum.h"
#include "n64/yaz0.h"

#define RETAIL_SIZE (32 * VF_MIB)
#define FILE_ALIGNMENT ((size_t)16)
#define ZEROS_SIZE (256 * VF_KIB) /* of padding in one write, so that it takes few */
#define NTSC_1_0_TABLE 0x7430U

typedef struct worker_memory {
    vf_yaz0_encoder *encoder;
    vf_array decoded;
} worker_memory;

typedef struct compressor {
    vf_job *job;
    vf_rom_files rom; /* the table and the checksum in its image are rewritten last */
    uint32_t *by_size;
    uint32_t *original_by_size;
    worker_memory workers[VF_MOST_THREADS];
    uint8_t *zeros;
    vf_array pieces; /* of the retail ROM, as vf_bytes */
    size_t size;     /* of all the pieces */
} compressor;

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
static bool reuse(const vf_dump *original, const vf_dma_entry *old, vf_rom_file *file,
                  uint8_t *decoded)
{
    size_t size = file->bytes.size;
    vf_bytes packed = vf_dump_yaz0(original, old);
    if (!packed.data || vf_dma_size(old) != size)
        return false;
    vf_yaz0 yaz0 = {packed.data + VF_YAZ0_HEADER_SIZE, packed.data + packed.size, false, decoded,
                    0};
    for (size_t at = 0; at < size; at += VF_YAZ0_WINDOW) {
        size_t count = vf_min_size(size - at, VF_YAZ0_WINDOW);
        if (vf_yaz0_decode(&yaz0, at + count, size) ||
            memcmp(decoded + at, file->bytes.data + at, count) != 0)
            return false;
    }
    *file = (vf_rom_file){packed, true, NULL};
    return true;
}

/* Tries the file's old self, and then other files of its size. */
static bool reuse_any(const compressor *self, uint32_t index, uint8_t *decoded)
{
    const vf_dma_table *table = &self->rom.original.table;
    const vf_dma_entry *own = index < table->count ? &table->entries[index] : NULL;
    vf_rom_file *file = &self->rom.files[index];
    uint32_t size = (uint32_t)file->bytes.size;
    if (own && reuse(&self->rom.original, own, file, decoded))
        return true;
    const vf_dma_entry *other;
    for (size_t n = 0; (other = vf_file_of_size(table, self->original_by_size, size, n)); n++)
        if (other != own && reuse(&self->rom.original, other, file, decoded))
            return true;
    return false;
}

static size_t padding_after(size_t size)
{
    return (FILE_ALIGNMENT - size % FILE_ALIGNMENT) % FILE_ALIGNMENT;
}

static bool encode(const vfile_allocator *allocator, worker_memory *memory, vf_rom_file *file)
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
    *file = (vf_rom_file){{out, size + padding_after(size)}, true, out};
    return true;
}

/* The largest files come first, so that no worker is left alone with one at the end. */
static bool pack_file(void *context, size_t rank, size_t worker)
{
    compressor *self = context;
    const vfile_allocator *allocator = &self->job->allocator;
    worker_memory *memory = &self->workers[worker];
    uint32_t index = self->by_size[self->rom.table.count - 1 - rank];
    vf_rom_file *file = &self->rom.files[index];
    if (!file->bytes.data || file->is_yaz0 || must_stay_stored(&self->rom.original, index))
        return true;
    if (self->rom.original.is_retail) {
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
    uint8_t *image = self->rom.image;
    uint8_t *entries = image + self->rom.table.address;
    size_t table_end = self->rom.table.address + (size_t)self->rom.table.count * VF_DMA_ENTRY_SIZE;
    self->zeros = vf_allocate_zeroed(&self->job->allocator, ZEROS_SIZE);
    bool ok = self->zeros && add_aligned(self, (vf_bytes){image, table_end});
    for (size_t i = VF_DMA_FIRST_FILE; ok && i < self->rom.table.count; i++) {
        const vf_rom_file *file = &self->rom.files[i];
        if (!file->bytes.data)
            continue;
        vf_dma_entry entry = self->rom.table.entries[i];
        entry.physical_start = (uint32_t)self->size;
        entry.physical_end = file->is_yaz0 ? (uint32_t)(self->size + file->bytes.size) : 0;
        vf_dma_store(entries + i * VF_DMA_ENTRY_SIZE, entry);
        ok = add_aligned(self, file->bytes);
    }
    while (ok && self->size < RETAIL_SIZE)
        ok = add_piece(self,
                       (vf_bytes){self->zeros, vf_min_size(RETAIL_SIZE - self->size, ZEROS_SIZE)});
    return ok;
}

static vfile_status read_pieces(void *context, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    const compressor *self = context;
    (void)error;
    for (const vf_bytes *piece = self->pieces.items; size; piece++) {
        size_t skip = vf_min_size(offset, piece->size);
        size_t count = vf_min_size(piece->size - skip, size);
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
                                     self->rom.image + VF_N64_CHECKSUM_AT, job->error)
                   : VFILE_OK;
}

static vfile_status compress(compressor *self, vfile *original, vfile *result)
{
    vf_job *job = self->job;
    VF_TRY(vf_rom_files_load(&self->rom, job, original, result));
    if (!self->rom.original.is_retail && self->rom.original.table.address != NTSC_1_0_TABLE)
        return VF_FAIL(job->error, VFILE_ERR_WRONG_ORIGINAL, NULL,
                       "cannot tell which files must stay uncompressed: the original is "
                       "decompressed and is not Ocarina of Time NTSC 1.0; use the retail ROM");
    self->by_size = vf_order_by_size(&self->rom.table, job);
    self->original_by_size = vf_order_by_size(&self->rom.original.table, job);
    if (!self->by_size || !self->original_by_size)
        return VF_NO_MEMORY(job->error);
    VF_TRY(vf_run_stage(job, 1 - job->progress, self->rom.table.count, pack_file, self));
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
    for (size_t i = 0; i < VF_MOST_THREADS; i++) {
        vf_release(allocator, self->workers[i].encoder);
        vf_array_free(&self->workers[i].decoded, allocator);
    }
    vf_release(allocator, self->by_size);
    vf_release(allocator, self->original_by_size);
    vf_release(allocator, self->zeros);
    vf_array_free(&self->pieces, allocator);
    vf_rom_files_free(&self->rom, self->job);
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
