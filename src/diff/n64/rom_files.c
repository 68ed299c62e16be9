#include "diff/n64/rom_files.h"

#define LARGEST_IMAGE (1024 * VF_MIB) /* keeps physical addresses within 32 bits */
#define LOADING_PROGRESS 0.05 /* about its part of the time, when every file is compressed */

typedef struct loader {
    vf_rom_files *rom;
    vf_job *job;
    vfile *old_image, *new_image;
    bool is_lazy;  /* files are read only if they may have changed */
    size_t loaded; /* of the image, from its start */
} loader;

static vfile_status add_to_image(void *context, const void *data, size_t size)
{
    loader *self = context;
    memcpy(self->rom->image + self->loaded, data, size);
    self->loaded += size;
    return vf_report_progress(self->job, LOADING_PROGRESS * (double)self->loaded /
                                             (double)self->rom->image_size);
}

static vfile_status read_range(const loader *self, size_t start, size_t size)
{
    return vfile_read_at(self->new_image, self->rom->image + start, size, start) < 0
               ? vf_forward(self->job->error, vfile_last_error(self->new_image))
               : VFILE_OK;
}

/* Where two files overlap, the image shows only one of them. */
static bool are_disjoint(const vf_dma_table *table)
{
    uint32_t end = 0;
    for (size_t i = 0; i < table->count; i++) {
        const vf_dma_entry *entry = &table->entries[table->by_start[i]];
        if (!vf_dma_has_file(entry))
            continue;
        if (entry->start < end)
            return false;
        end = entry->end;
    }
    return true;
}

static vfile_status load_image(loader *self)
{
    vf_rom_files *rom = self->rom;
    vf_job *job = self->job;
    uint64_t size = vfile_size(self->new_image);
    if (size > LARGEST_IMAGE)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                       "the ROM is too large to compress: expected at most %zu bytes, found "
                       "%" PRIu64,
                       LARGEST_IMAGE, size);
    rom->image_size = (size_t)size;
    rom->image = vf_allocate(&job->allocator, rom->image_size);
    if (!rom->image)
        return VF_NO_MEMORY(job->error);
    /* If even an empty range is not known, there may be checksums, which take a whole pass. */
    self->is_lazy = rom->original.is_retail && are_disjoint(&rom->original.table) &&
                    vfile_is_unchanged(self->new_image, self->old_image, 0, 0);
    if (!self->is_lazy)
        return vfile_extract(self->new_image, &(vfile_sink){add_to_image, self}, job->error);
    self->loaded = VF_TABLE_REACH;
    return read_range(self, 0, self->loaded);
}

/* The original's compressed bytes for a file that is known to be as it was, or none. */
static vf_bytes untouched_yaz0(const loader *self, uint32_t index)
{
    const vf_dump *original = &self->rom->original;
    const vf_dma_entry *entry = &self->rom->table.entries[index];
    if (!self->is_lazy || index >= original->table.count || entry->physical_end)
        return (vf_bytes){0};
    const vf_dma_entry *old = &original->table.entries[index];
    bool is_untouched =
        entry->physical_start == old->start && vf_dma_size(entry) == vf_dma_size(old) &&
        vfile_is_unchanged(self->new_image, self->old_image, old->start, vf_dma_size(old));
    return is_untouched ? vf_dump_yaz0(original, old) : (vf_bytes){0};
}

/* Takes the file from where the game would: its physical address. *room bounds the work. */
static vfile_status load_file(const loader *self, uint32_t index, uint64_t *room)
{
    vf_rom_files *rom = self->rom;
    const vf_dma_entry *entry = &rom->table.entries[index];
    bool is_yaz0 = vf_dma_is_yaz0(entry);
    uint32_t size = is_yaz0 ? entry->physical_end - entry->physical_start : vf_dma_size(entry);
    if (!vf_fits(entry->physical_start, size, rom->image_size))
        return VF_FAIL(self->job->error, VFILE_ERR_CORRUPT, NULL,
                       "cannot compress the ROM: file %" PRIu32 " lies outside it", index);
    if (size > *room)
        return VF_FAIL(self->job->error, VFILE_ERR_LIMIT, NULL,
                       "cannot compress the ROM: its files overlap, and add up to over twice its "
                       "size");
    *room -= size;
    rom->files[index] = (vf_rom_file){untouched_yaz0(self, index), true, NULL};
    if (rom->files[index].bytes.data)
        return VFILE_OK;
    rom->files[index] = (vf_rom_file){{rom->image + entry->physical_start, size}, is_yaz0, NULL};
    return vf_fits(entry->physical_start, size, self->loaded)
               ? VFILE_OK
               : read_range(self, entry->physical_start, size);
}

static vfile_status load(loader *self, vfile *original)
{
    vf_rom_files *rom = self->rom;
    vf_job *job = self->job;
    VF_TRY(vf_dump_load(&rom->original, job, original));
    VF_TRY(load_image(self));
    VF_TRY(vf_find_dma_table(&rom->table, job, (vf_bytes){rom->image, self->loaded}));
    rom->files = vf_allocate_zeroed(&job->allocator, rom->table.count * sizeof *rom->files);
    if (!rom->files)
        return VF_NO_MEMORY(job->error);
    uint64_t room = 2 * (uint64_t)rom->image_size;
    for (uint32_t i = VF_DMA_FIRST_FILE; i < rom->table.count; i++)
        if (vf_dma_has_file(&rom->table.entries[i]))
            VF_TRY(load_file(self, i, &room));
    job->progress = LOADING_PROGRESS;
    return VFILE_OK;
}

vfile_status vf_rom_files_load(vf_rom_files *rom, vf_job *job, vfile *original, vfile *result)
{
    vfile_error failure;
    loader self = {.rom = rom, .job = job};
    self.old_image = vfile_open_n64_rom(original, &job->reading, &failure);
    self.new_image = self.old_image ? vfile_open_n64_rom(result, &job->reading, &failure) : NULL;
    vfile_status status = self.new_image ? load(&self, original) : vf_forward(job->error, &failure);
    vfile_close(self.old_image);
    vfile_close(self.new_image);
    return status;
}

void vf_rom_files_free(vf_rom_files *rom, const vf_job *job)
{
    for (size_t i = 0; rom->files && i < rom->table.count; i++)
        vf_release(&job->allocator, rom->files[i].encoded);
    vf_release(&job->allocator, rom->files);
    vf_release(&job->allocator, rom->image);
    vf_dma_free(&rom->table, &job->allocator);
    vf_dump_free(&rom->original, job);
}
