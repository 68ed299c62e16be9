/* vfile_is_unchanged(): follows a range down through the layers that leave it alone. */
#include "extent/script.h"
#include "n64/rom.h"

int vfile_is_unchanged(const vfile *file, const vfile *original, uint64_t offset, uint64_t size)
{
#if VF_HAS_ROM_FORMATS
    while (original && file && vf_fits(offset, size, file->size)) {
        if (file == original || vf_rom_is_twin(file, original))
            return 1;
        file = file->is_overlay ? vf_extent_file_beneath(file, offset, size)
                                : vf_rom_file_beneath(file);
    }
#else
    (void)file, (void)original, (void)offset, (void)size;
#endif
    return 0;
}
