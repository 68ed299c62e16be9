/* A page's number picks its slot. Slots are allocated in runs, so that one read can fill many. */
#include "cache/pages.h"

#define MOST_RUN_BITS 4 /* 64 KiB, which holds most of the files in a game's folder whole */
/* A longer read pays for its own call, and would only push other pages out. */
#define LONGEST_CACHED (2 * VF_PAGE_BYTES)
/* The same where a call costs no more than the system's own work. */
#define LONGEST_CACHED_OF_FILE (1 * VF_KIB)

typedef struct vf_page_run {
    uint8_t *bytes;
    struct slot {
        uint64_t held;   /* the number + 1 of its page, or 0 */
        uint64_t missed; /* likewise, of the page that was last read past it */
    } slots[];           /* the bytes follow */
} run;

static size_t run_size(unsigned bits)
{
    return sizeof(run) + VF_READ_ALIGNMENT + ((sizeof(struct slot) + VF_PAGE_BYTES) << bits);
}

vf_pages vf_pages_start(const vfile_allocator *allocator, uint64_t page_count, vf_share share,
                        size_t *budget)
{
    vf_pages pages = {.allocator = allocator};
    size_t allowed = vf_share_of(*budget, share);
    size_t cost = 0;
    for (unsigned bits = 0; (uint64_t)1 << bits < 2 * page_count; bits++) {
        unsigned run_bits = bits < MOST_RUN_BITS ? bits : MOST_RUN_BITS;
        size_t run_count = (size_t)1 << (bits - run_bits);
        size_t run_cost = run_size(run_bits) + sizeof(run *);
        if (run_count > allowed / run_cost)
            break;
        pages = (vf_pages){allocator, NULL, run_count, run_bits};
        cost = run_count * run_cost;
    }
    *budget -= cost;
    return pages;
}

void vf_pages_free(vf_pages *pages)
{
    for (size_t i = 0; pages->runs && i < pages->run_count; i++)
        vf_release(pages->allocator, pages->runs[i]);
    vf_release(pages->allocator, pages->runs);
}

static run **link_to_run(const vf_pages *pages, uint64_t page)
{
    return &pages->runs[page >> pages->run_bits & (pages->run_count - 1)];
}

/* NULL without memory. */
static run *make_run(vf_pages *pages, uint64_t page)
{
    if (!pages->runs && pages->run_count)
        pages->runs = vf_allocate_zeroed(pages->allocator, pages->run_count * sizeof(run *));
    if (!pages->runs)
        return NULL;
    run **link = link_to_run(pages, page);
    if (!*link && (*link = vf_allocate(pages->allocator, run_size(pages->run_bits))) != NULL) {
        size_t slots = (size_t)1 << pages->run_bits;
        memset((*link)->slots, 0, slots * sizeof(struct slot));
        (*link)->bytes = vf_align_for_read((uint8_t *)((*link)->slots + slots), 0);
    }
    return *link;
}

static bool is_small(const vf_page_source *source)
{
    return source->size <= VF_PAGE_BYTES << MOST_RUN_BITS;
}

/* Most pages of a large file are wanted once, and loading one costs twice as much as a short read,
 * and more while its memory is new. So such a page is loaded at its second miss. */
static bool is_worth_loading(const vf_page_source *source, struct slot *slot, uint64_t page)
{
    bool is_again = slot->missed == page + 1;
    slot->missed = page + 1;
    return is_again || is_small(source);
}

/* Loads the page at `offset` into `slot`, and for a small file as many more as the run takes. */
static vfile_status load(const vf_pages *pages, run *into, size_t slot,
                         const vf_page_source *source, uint64_t offset, vfile_error *error)
{
    size_t slots = is_small(source) ? ((size_t)1 << pages->run_bits) - slot : 1;
    size_t size = vf_min_size(source->size - offset, slots * VF_PAGE_BYTES);
    vfile_status status =
        source->read(source->context, into->bytes + slot * VF_PAGE_BYTES, size, offset, error);
    uint64_t page = source->first_page + offset / VF_PAGE_BYTES;
    for (size_t i = 0; i * VF_PAGE_BYTES < size; i++)
        into->slots[slot + i].held = status == VFILE_OK ? page + i + 1 : 0;
    return status;
}

vfile_status vf_pages_read(vf_pages *pages, const vf_page_source *source, uint8_t *out, size_t size,
                           uint64_t offset, vfile_error *error)
{
    for (size_t count; size; out += count, offset += count, size -= count) {
        uint64_t page = source->first_page + offset / VF_PAGE_BYTES;
        size_t slot = (size_t)page & (((size_t)1 << pages->run_bits) - 1);
        size_t skip = (size_t)(offset % VF_PAGE_BYTES);
        run *found = pages->runs ? *link_to_run(pages, page) : NULL;
        if (!found || found->slots[slot].held != page + 1) {
            found = size <= LONGEST_CACHED ? make_run(pages, page) : NULL;
            if (!found || !is_worth_loading(source, &found->slots[slot], page))
                return source->read(source->context, out, size, offset, error);
            VF_TRY(load(pages, found, slot, source, offset - skip, error));
        }
        count = vf_min_size(VF_PAGE_BYTES - skip, size);
        memcpy(out, found->bytes + slot * VF_PAGE_BYTES + skip, count);
    }
    return VFILE_OK;
}

vf_paged_file vf_paged_file_start(vfile *file, const vfile_allocator *allocator, size_t *budget)
{
    /* A decoder has buffers of its own, and would only be made to read ahead. */
    if (!VFILE_WITH_CACHE || file->data || !file->is_storage)
        return (vf_paged_file){.file = file};
    return (vf_paged_file){file, vf_pages_start(allocator, file->size / VF_PAGE_BYTES + 1,
                                                VF_SHARE_FILE_PAGES, budget)};
}

static vfile_status read_file(void *file, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    return vf_read(file, out, size, offset, error);
}

vfile_status vf_paged_file_read(vf_paged_file *paged, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    vf_page_source source = {read_file, paged->file, paged->file->size, 0};
    /* A failure may lie outside the range, so the exact read decides. Only storage is paged, so
     * this second read is not multiplied by any layer beneath. */
    if (VFILE_WITH_CACHE && paged->pages.run_count && size <= LONGEST_CACHED_OF_FILE &&
        vf_fits(offset, size, source.size) &&
        vf_pages_read(&paged->pages, &source, out, size, offset, NULL) == VFILE_OK)
        return VFILE_OK;
    return vf_read(paged->file, out, size, offset, error);
}
