/* A ROM: its byte order, its DMA table and its Yaz0 files. */
#include "fuzz/common.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    blob content = {(uint8_t *)data, size, 0};
    blob seen = {0};
    for (size_t budget = 0; budget < FUZZ_BUDGETS; budget++) {
        counter heap = {0};
        vfile_options options = fuzz_options(&heap, budget);
        options.cache_bytes =
            budget == 1 ? 1000 : options.cache_bytes; /* so that files are evicted */
        vfile *dump = fuzz_open(&content, budget != 1);
        vfile *rom = vfile_open_n64_rom(dump, &options, NULL);
        if (rom)
            fuzz_reads(rom, &seen, size + budget);
        vfile_close(rom), vfile_close(dump);
        FUZZ_REQUIRE(heap.live == 0);
        if (!rom)
            break;
    }
    blob_free(&seen);
    return 0;
}
