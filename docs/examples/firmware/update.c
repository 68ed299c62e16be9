/* The journal's first word names the image being built. Each further word is programmed once its
 * page of B is complete. Slot A and the patch are never written, so after a power cut the first
 * page without a mark is simply made again: the patch can be read from any offset. */
#include "update.h"

#include <string.h>

#define PIECE_SIZE 256
#define ERASED 0xFF

_Static_assert(WORD_SIZE % 8 == 0, "the name takes eight bytes of a word");
_Static_assert(PIECE_SIZE % WORD_SIZE == 0 && PAGE_SIZE % PIECE_SIZE == 0, "pieces fill a page");

static uint8_t heap[1024];

/* Starts the heap afresh, which ends every handle in it. */
static vfile_options fresh_options(void)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    options.allocator = vfile_fixed_allocator(heap, sizeof heap);
    return options;
}

vfile_status update_accept(const slots *flash, const void *packet, size_t size,
                           vfile_small_header *header)
{
    vfile_options options = fresh_options();
    vfile *original = vfile_open_memory(flash->a.start, flash->a.size, &options, NULL);
    vfile *patch = vfile_open_memory(packet, size, &options, NULL);
    vfile_status status = vfile_check_small_header(original, patch, header, NULL);
    if (status != VFILE_OK)
        return status;
    size_t pages = header->result_size / PAGE_SIZE + (header->result_size % PAGE_SIZE != 0);
    if (header->patch_size > flash->patch.size || pages > flash->b.size / PAGE_SIZE ||
        1 + pages > flash->journal.size / WORD_SIZE)
        return VFILE_ERR_NO_SPACE;
    return VFILE_OK;
}

/* The name goes first, so that marks which outlive a cut are never believed. */
static void erase_journal(const slot *journal)
{
    for (size_t at = 0; at < journal->size; at += PAGE_SIZE)
        flash_erase(journal->start + at);
}

static int is_erased(const uint8_t *word)
{
    return word[0] == ERASED && memcmp(word, word + 1, WORD_SIZE - 1) == 0;
}

static vfile_status write_page(vfile *image, const slot *b, size_t page)
{
    flash_erase(b->start + page);
    for (size_t at = page; at < page + PAGE_SIZE && at < vfile_size(image); at += PIECE_SIZE) {
        uint8_t piece[PIECE_SIZE];
        memset(piece, ERASED, sizeof piece);
        int64_t count = vfile_read_at(image, piece, sizeof piece, at);
        if (count < 0)
            return (vfile_status)count;
        flash_program(b->start + at, piece, sizeof piece);
    }
    return VFILE_OK;
}

static vfile_status compare_with_flash(void *context, const void *bytes, size_t size)
{
    const uint8_t **next = context;
    *next += size;
    return memcmp(*next - size, bytes, size) == 0 ? VFILE_OK : VFILE_ERR_IO;
}

vfile_status update_build(const slots *flash)
{
    vfile_small_header header;
    vfile_status status = update_accept(flash, flash->patch.start, flash->patch.size, &header);
    if (status != VFILE_OK)
        return status;
    vfile_error error;
    vfile_options options = fresh_options();
    vfile *image = vfile_open_patched(
        vfile_open_memory(flash->a.start, flash->a.size, &options, NULL),
        vfile_open_memory(flash->patch.start, flash->patch.size, &options, NULL), &options, &error);
    if (!image)
        return error.status;

    const uint32_t name[WORD_SIZE / 4] = {header.result_size, header.result_hash};
    const uint8_t *mark = flash->journal.start;
    if (memcmp(mark, name, sizeof name) != 0) {
        /* B may hold the image to fall back on, so a damaged download must not cost it. */
        status = vfile_verify(image, NULL);
        if (status != VFILE_OK)
            return status;
        erase_journal(&flash->journal);
        flash_program(mark, name, sizeof name);
    }
    for (size_t page = 0; page < header.result_size; page += PAGE_SIZE) {
        static const uint8_t done[WORD_SIZE];
        mark += WORD_SIZE;
        if (!is_erased(mark)) /* even half a mark was begun after its page was complete */
            continue;
        status = write_page(image, &flash->b, page);
        if (status != VFILE_OK)
            return status;
        flash_program(mark, done, sizeof done);
    }

    /* This holds B against the image, and the image against its hash. */
    const uint8_t *next = flash->b.start;
    status = vfile_verify_into(image, &(vfile_sink){compare_with_flash, &next}, NULL);
    if (status != VFILE_OK)
        erase_journal(&flash->journal); /* so that the next try starts from the first page */
    return status;
}
