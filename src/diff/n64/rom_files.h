/* The files of a patched ROM, ready to be compressed, and the dump that it was made from. */
#ifndef VF_DIFF_ROM_FILES_H
#define VF_DIFF_ROM_FILES_H

#include "diff/n64/dump.h"

typedef struct vf_rom_file {
    vf_bytes bytes; /* none if the entry has no file */
    bool is_yaz0;
    uint8_t *encoded; /* holds `bytes`, if they lie in neither ROM */
} vf_rom_file;

typedef struct vf_rom_files {
    vf_dump original;
    uint8_t *image; /* the patched ROM, but only its start and the files that point here are set */
    size_t image_size;
    vf_dma_table table;
    vf_rom_file *files; /* by entry */
} vf_rom_files;

/* A Yaz0 file that no patch touches is not even decoded. Free the files even if this fails. */
vfile_status vf_rom_files_load(vf_rom_files *rom, vf_job *job, vfile *original, vfile *result);
void vf_rom_files_free(vf_rom_files *rom, const vf_job *job);

#endif
