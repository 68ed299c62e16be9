#include "n64/rom.h"

#include "extent/extent.h"
#include "n64/byte_order.h"
#include "n64/yaz0_reader.h"

#if VF_READS(ZPF)

#define ENTRIES_AT_ONCE 16U /* 256 bytes, which the stack can spare */

/* A retail ROM is laid out by extents whose source is (file << 32) + the offset in that file. Two
 * numbers beyond the table's stand for the dump itself and for the rewritten table. */
#define DUMP 0x10000U
#define REWRITTEN_TABLE 0x10001U

typedef struct canonical_rom {
    vfile file;
    bool is_n64;
    unsigned swap;
    vf_dma_table table;
    uint8_t *table_bytes;
    vf_array layout;
    vf_yaz0_reader *yaz0_reader; /* NULL unless the ROM is retail */
} canonical_rom;

static vfile_status read_dump(const canonical_rom *self, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    return vf_n64_read_swapped(self->file.parent, self->swap, out, size, offset, error);
}

static vfile_status read_file(canonical_rom *self, uint64_t source, uint8_t *out, size_t size,
                              vfile_error *error)
{
    uint32_t index = (uint32_t)(source >> 32);
    uint32_t offset = (uint32_t)source;
    if (index == DUMP)
        return read_dump(self, out, size, offset, error);
    if (index == REWRITTEN_TABLE) {
        memcpy(out, self->table_bytes + offset, size);
        return VFILE_OK;
    }
    const vf_dma_entry *entry = &self->table.entries[index];
    return entry->physical_end
               ? vf_yaz0_read(self->yaz0_reader, index, out, size, offset, error)
               : read_dump(self, out, size, (uint64_t)entry->physical_start + offset, error);
}

static vfile_status rom_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                             vfile_error *error)
{
    canonical_rom *self = (canonical_rom *)file;
    if (!self->yaz0_reader)
        return read_dump(self, out, size, offset, error);
    const vf_extent *extents = self->layout.items;
    uint64_t done = offset;
    for (size_t i = vf_extents_find(&self->layout, offset);
         i < self->layout.count && extents[i].start < offset + size; i++) {
        uint64_t start = vf_max(extents[i].start, done);
        memset(out + (done - offset), 0, (size_t)(start - done));
        done = vf_min(vf_extent_end(&extents[i]), offset + size);
        VF_TRY(read_file(self, extents[i].source + (start - extents[i].start),
                         out + (start - offset), (size_t)(done - start), error));
    }
    memset(out + (done - offset), 0, (size_t)(offset + size - done));
    return VFILE_OK;
}

static vfile_status rom_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    uint64_t unchanged = vf_rom_file_beneath(file) ? file->parent->size : 0;
    VF_TRY(vf_verify(file->parent, unchanged ? sink : NULL, pass));
    return vf_scan(file, unchanged, file->size - unchanged, sink, pass);
}

static void rom_destroy(vfile *file)
{
    canonical_rom *self = (canonical_rom *)file;
    vf_yaz0_reader_destroy(self->yaz0_reader);
    vf_array_free(&self->layout, &file->allocator);
    vf_release(&file->allocator, self->table_bytes);
    vf_dma_free(&self->table, &file->allocator);
}

/* Finds the table's own entry, which gives its length. */
static vfile_status count_entries(canonical_rom *self, vfile_error *error)
{
    vf_dma_table *table = &self->table;
    uint64_t room = self->file.size - vf_min(table->address, self->file.size);
    uint64_t most = vf_min(room / VF_DMA_ENTRY_SIZE, VF_DMA_MOST_ENTRIES);
    uint8_t entries[ENTRIES_AT_ONCE][VF_DMA_ENTRY_SIZE];
    for (uint32_t i = 0; i < most && !table->count; i++) {
        if (i % ENTRIES_AT_ONCE == 0)
            VF_TRY(read_dump(self, entries[0], sizeof entries,
                             table->address + (uint64_t)i * VF_DMA_ENTRY_SIZE, error));
        table->count = vf_dma_own_count(entries[i % ENTRIES_AT_ONCE], i, table->address);
    }
    if (table->count && table->count <= most)
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, self->file.name,
                   "wrong original: expected a DMA table at 0x%" PRIx32 ", found none",
                   table->address);
}

static vfile_status load_table(canonical_rom *self, vfile_error *error)
{
    VF_TRY(count_entries(self, error));
    size_t size = (size_t)self->table.count * VF_DMA_ENTRY_SIZE;
    self->table_bytes = vf_allocate(&self->file.allocator, size);
    if (!self->table_bytes)
        return VF_NO_MEMORY(error);
    VF_TRY(read_dump(self, self->table_bytes, size, self->table.address, error));
    return vf_dma_parse(&self->table, self->table_bytes, &self->file.allocator)
               ? VFILE_OK
               : VF_NO_MEMORY(error);
}

static void place(canonical_rom *self, uint32_t index, uint32_t start, uint32_t length)
{
    vf_extent *extents = self->layout.items;
    if (length)
        extents[self->layout.count++] = (vf_extent){
            .start = start, .source = (uint64_t)index << 32, .length = length, .kind = VF_ORIGINAL};
    self->file.size = vf_max(self->file.size, length ? (uint64_t)start + length : 0);
}

static vfile_status lay_out_files(canonical_rom *self, size_t budget, vfile_error *error)
{
    const vf_dma_table *table = &self->table;
    const vfile_allocator *allocator = &self->file.allocator;
    self->yaz0_reader =
        vf_yaz0_reader_create(self->file.parent, self->swap, table, allocator, budget);
    if (!self->yaz0_reader ||
        !vf_array_resize(&self->layout, allocator, table->count + 2, sizeof(vf_extent)))
        return VF_NO_MEMORY(error);

    self->file.size = VF_N64_IMAGE_SIZE;
    place(self, DUMP, 0, table->address);
    place(self, REWRITTEN_TABLE, table->address, table->count * VF_DMA_ENTRY_SIZE);
    for (uint32_t i = VF_DMA_FIRST_FILE; i < table->count; i++) {
        const vf_dma_entry *entry = &table->entries[i];
        if (entry->physical_end == VF_DMA_ABSENT)
            continue;
        if (vf_dma_is_yaz0(entry))
            VF_TRY(vf_yaz0_check_header(self->yaz0_reader, i, error));
        place(self, i, entry->start, vf_dma_size(entry));
        vf_dma_store_plain(self->table_bytes + (size_t)i * VF_DMA_ENTRY_SIZE, entry->start,
                           entry->end);
    }
    return vf_extents_resolve(&self->layout, allocator) ? VFILE_OK : VF_NO_MEMORY(error);
}

/* Leaves the table to be loaded. */
static vfile_status create(vfile **rom, vfile *dump, vfile_options *options, vfile_error *error)
{
    static const vf_ops ops = {.read = rom_read, .verify = rom_verify, .destroy = rom_destroy};
    vfile_error failure;
    vf_n64_order order;
    canonical_rom *self = vf_handle_create(&ops, sizeof *self, dump, options, &failure);
    *rom = self ? &self->file : NULL;
    if (!self)
        return vf_forward(error, &failure);
    VF_TRY(vf_n64_read_order(dump, &order, error));
    self->is_n64 = order != VF_NOT_N64;
    self->swap = self->is_n64 ? order : 0;
    /* The last word of a swapped dump is made whole, since its bytes change places. */
    uint64_t size = self->swap ? (dump->size + 3) / 4 * 4 : dump->size;
    self->file.size = self->is_n64 ? vf_max(size, VF_N64_IMAGE_SIZE) : size;
    return VFILE_OK;
}

static bool is_mostly_yaz0(const vf_dma_table *table)
{
    size_t files = 0;
    size_t compressed = 0;
    for (size_t i = VF_DMA_FIRST_FILE; i < table->count; i++) {
        files += vf_dma_has_file(&table->entries[i]);
        compressed += vf_dma_is_yaz0(&table->entries[i]);
    }
    return compressed > files / 2;
}

static vfile_status start(canonical_rom *self, uint32_t table_address, const vfile_options *options,
                          vfile_error *error)
{
    self->table.address = table_address;
    VF_TRY(load_table(self, error));
    if (!self->is_n64)
        return VFILE_OK;
    if (!vf_dma_is_retail(&self->table, self->file.parent->size)) {
        if (is_mostly_yaz0(&self->table))
            self->file.warning = "a ROM of 64 MiB is taken as decompressed, but its table lists "
                                 "compressed files; if it is a padded retail ROM, cut it to 32 MiB";
        return VFILE_OK;
    }
    VF_TRY(lay_out_files(self, options->cache_bytes, error));
    if (self->file.size <= vf_max(options->size_limit, VF_N64_IMAGE_SIZE))
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_LIMIT, self->file.name,
                   "the decompressed ROM is too large: expected at most %" PRIu64
                   " bytes, found %" PRIu64,
                   options->size_limit, self->file.size);
}

vfile_status vf_rom_open(vfile **rom, vfile *dump, uint32_t table_address, vfile_options options,
                         vfile_error *error)
{
    VF_TRY(create(rom, dump, &options, error));
    return start((canonical_rom *)*rom, table_address, &options, error);
}

static vfile_status search_and_start(canonical_rom *self, const vfile_options *options,
                                     vfile_error *error)
{
    if (!self->is_n64)
        return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, self->file.name, "is not an N64 ROM");
    uint8_t piece[1024];
    for (uint32_t at = 0; at < VF_DMA_SEARCH_SPAN; at += sizeof piece - VF_DMA_SEARCH_OVERLAP) {
        uint32_t address;
        VF_TRY(read_dump(self, piece, sizeof piece, at, error));
        if (vf_dma_search(piece, sizeof piece, at, &address))
            return start(self, address, options, error);
    }
    return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, self->file.name,
                   "is not a Zelda 64 ROM: it has no DMA table");
}

vfile *vfile_open_n64_rom(vfile *rom, const vfile_options *options, vfile_error *error)
{
    vfile_options resolved;
    vfile *canonical = NULL;
    vfile_status status =
        rom ? vf_options_resolve(&resolved, options, error) : VF_NULL_ARGUMENT(error);
    if (status == VFILE_OK)
        status = create(&canonical, rom, &resolved, error);
    if (status == VFILE_OK)
        status = search_and_start((canonical_rom *)canonical, &resolved, error);
    return vf_opened(canonical, status);
}

bool vf_rom_is_n64(const vfile *rom)
{
    return ((const canonical_rom *)rom)->is_n64;
}

const vf_dma_table *vf_rom_table(const vfile *rom)
{
    return &((const canonical_rom *)rom)->table;
}

bool vf_rom_is_twin(const vfile *a, const vfile *b)
{
    return a->ops->read == rom_read && b->ops->read == rom_read && a->parent == b->parent &&
           vf_rom_table(a)->address == vf_rom_table(b)->address;
}

const vfile *vf_rom_file_beneath(const vfile *file)
{
    const canonical_rom *self = (const canonical_rom *)file;
    return file->ops->read == rom_read && !self->yaz0_reader && !self->swap ? file->parent : NULL;
}

#else /* the library's surface is the same in every build */

vfile *vfile_open_n64_rom(vfile *rom, const vfile_options *options, vfile_error *error)
{
    (void)rom;
    (void)options;
    return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build"));
}

#endif
