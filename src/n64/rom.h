/* A ROM in its canonical form: big-endian, decompressed and padded. */
#ifndef VF_N64_ROM_H
#define VF_N64_ROM_H

#include "core/handle.h"
#include "n64/dma.h"

/* A file without an N64 signature is left as it is, but must have the table all the same. Close
 * *rom even if this fails. */
vfile_status vf_rom_open(vfile **rom, vfile *dump, uint32_t table_address, vfile_options options,
                         vfile_error *error);

bool vf_rom_is_n64(const vfile *rom);

/* The table as the dump has it. */
const vf_dma_table *vf_rom_table(const vfile *rom);

/* These two take any handle. The first tells whether both are the image of one dump. The second
 * gives the dump of an image that only pads it, and otherwise NULL. */
#if VF_READS(ZPF)
bool vf_rom_is_twin(const vfile *a, const vfile *b);
const vfile *vf_rom_file_beneath(const vfile *file);
#else
#define vf_rom_is_twin(a, b) false
#define vf_rom_file_beneath(file) NULL
#endif

#endif
