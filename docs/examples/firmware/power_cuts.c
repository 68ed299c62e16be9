/* A board for update.c whose flash is RAM, and whose power fails halfway through every erase and
 * every write, the first time that it is tried. */
#include "assets.h"
#include "update.h"

#include <setjmp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define B_SIZE (96 * 1024)
#define CELLS (B_SIZE + PAGE_SIZE)

enum operation {
    ERASE = 1,
    PROGRAM = 2
};

static uint8_t cells[CELLS];             /* slot B, and then the journal */
static uint8_t tried[CELLS / WORD_SIZE]; /* the operations that have failed at each address */
static jmp_buf reset;
static unsigned cuts, erases;

static void require(bool holds, const char *what)
{
    if (!holds) {
        printf("failed: %s\n", what);
        exit(1);
    }
}

static bool power_fails(const uint8_t *address, enum operation operation)
{
    uint8_t *seen = &tried[(address - cells) / WORD_SIZE];
    bool is_first = !(*seen & operation);
    *seen |= (uint8_t)operation;
    cuts += is_first;
    return is_first;
}

void flash_erase(const uint8_t *page)
{
    bool fails = power_fails(page, ERASE);
    memset(&cells[page - cells], 0xFF, fails ? PAGE_SIZE / 2 : PAGE_SIZE);
    erases++;
    if (fails)
        longjmp(reset, 1);
}

void flash_program(const uint8_t *address, const void *bytes, size_t size)
{
    bool fails = power_fails(address, PROGRAM);
    for (size_t i = 0; i < (fails ? size / 2 : size); i++) {
        require(address[i] == 0xFF, "flash is programmed only where it is erased");
        cells[address - cells + i] = ((const uint8_t *)bytes)[i];
    }
    if (fails)
        longjmp(reset, 1);
}

static vfile_status build_through_cuts(const slots *flash)
{
    (void)setjmp(reset);
    return update_build(flash);
}

int main(void)
{
    slots flash = {{original_start, (size_t)(original_slot_end - original_start)},
                   {patch_start, (size_t)(patch_slot_end - patch_start)},
                   {cells, B_SIZE},
                   {cells + B_SIZE, PAGE_SIZE}};
    size_t size = (size_t)(result_end - result_start);
    unsigned pages = (unsigned)((size + PAGE_SIZE - 1) / PAGE_SIZE);

    vfile_small_header header;
    slots other = flash;
    other.a = (slot){result_start, size};
    require(update_accept(&other, patch_start, VFILE_SMALL_HEADER_SIZE, &header) ==
                VFILE_ERR_WRONG_ORIGINAL,
            "a device with another image rejects the first packet");
    require(update_accept(&flash, patch_start, VFILE_SMALL_HEADER_SIZE, &header) == VFILE_OK &&
                header.patch_size == (size_t)(patch_end - patch_start),
            "this one accepts it, and the result fits in slot B");

    other = flash;
    other.journal.size = pages * WORD_SIZE;
    require(build_through_cuts(&other) == VFILE_ERR_NO_SPACE && !erases,
            "a journal that lacks a word is refused");

    static uint8_t download[16 * 1024];
    require(header.patch_size <= sizeof download, "this test has room for a copy of the patch");
    memcpy(download, patch_start, header.patch_size);
    download[header.patch_size - 1] ^= 1;
    other = flash;
    other.patch = (slot){download, sizeof download};
    require(build_through_cuts(&other) == VFILE_ERR_CORRUPT && !erases,
            "a damaged download is refused before anything is erased");

    require(build_through_cuts(&flash) == VFILE_OK && memcmp(cells, result_start, size) == 0,
            "slot B holds the result");
    require(cuts >= 3 * pages, "each page was cut while erased, written and marked");
    require(erases <= cuts + pages + 1, "a cut costs at most one page");
    printf("built %u pages through %u power cuts\n", pages, cuts);

    cells[size / 2] ^= 1;
    require(build_through_cuts(&flash) == VFILE_ERR_IO, "a bit that flips in slot B is found");
    require(build_through_cuts(&flash) == VFILE_OK && memcmp(cells, result_start, size) == 0,
            "and the next start mends it");
    return 0;
}
