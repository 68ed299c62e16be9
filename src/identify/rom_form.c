#include "identify/rom_form.h"

#include "identify/archive_kind.h"
#include "identify/names.h"
#include "n64/byte_order.h"

#if VF_CAN_IDENTIFY

#define AS_CALLED_FOR ", as the patch's checksum calls for"

typedef struct reformed_rom {
    vfile file;
    vf_rom_form form;
} reformed_rom;

vf_proof vf_proof_of(const vfile *patched)
{
    uint32_t coverage = vfile_coverage(patched);
    return coverage & (VFILE_COVERS_ORIGINAL | VFILE_COVERS_RESULT) ? VF_PROOF_CHECKSUM
           : coverage & VFILE_COVERS_SAMPLE                         ? VF_PROOF_SAMPLE
           : coverage & VFILE_COVERS_SIZE                           ? VF_PROOF_SIZE
                                                                    : VF_PROOF_NONE;
}

uint16_t vf_usual_header(const char *name)
{
    const vf_console *console = name ? vf_console_named(name) : NULL;
    return console && console->header_size ? console->header_size : VF_COPIER_HEADER_SIZE;
}

static void add_skipping(vf_rom_forms *forms, const vfile *dump, uint16_t header)
{
    bool is_new = header && header < dump->size && forms->count < VF_MOST_FORMS - 1;
    for (size_t i = 0; i < forms->count; i++)
        is_new &= forms->items[i].skipped != header;
    if (is_new)
        forms->items[forms->count++] = (vf_rom_form){.skipped = header};
}

vfile_status vf_other_forms(vfile *dump, const char *name, vf_rom_forms *forms, vfile_error *error)
{
    static const uint16_t orders[] = {VF_N64_BIG_ENDIAN, VF_N64_PAIRS_SWAPPED,
                                      VF_N64_LITTLE_ENDIAN};
    const vf_archive_kind *archive;
    vf_n64_order order;
    forms->count = 0;
    vfile_error failure;
    if (vf_archive_kind_of(dump, &archive, &failure) != VFILE_OK ||
        vf_n64_read_order(dump, &order, &failure) != VFILE_OK)
        return vf_is_fault(failure.status) ? vf_forward(error, &failure) : VFILE_OK;
    if (order != VF_NOT_N64) {
        for (size_t i = 0; i < VF_COUNT(orders); i++)
            if (orders[i] != order)
                forms->items[forms->count++] = (vf_rom_form){.swap = (uint16_t)(orders[i] ^ order)};
    } else if (!vf_is_surely_archive(archive, dump)) { /* moving its bytes would only hide it */
        add_skipping(forms, dump, VF_COPIER_HEADER_SIZE);
        for (const vf_console *row = vf_consoles; row->extensions; row++)
            add_skipping(forms, dump, row->header_size);
        forms->items[forms->count++] = (vf_rom_form){.added = vf_usual_header(name)};
    }
    return VFILE_OK;
}

static vfile_status reformed_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                  vfile_error *error)
{
    vf_rom_form form = ((reformed_rom *)file)->form;
    if (form.swap) {
        /* A last word that is not whole stays as it is. */
        uint64_t words_end = file->size - file->size % VF_N64_WORD;
        size_t count = offset < words_end ? vf_min_size(words_end - offset, size) : 0;
        VF_TRY(vf_n64_read_swapped(file->parent, form.swap, out, count, offset, error));
        return vf_read(file->parent, out + count, size - count, offset + count, error);
    }
    size_t zeros = offset < form.added ? vf_min_size(form.added - offset, size) : 0;
    memset(out, 0, zeros);
    return zeros == size ? VFILE_OK
                         : vf_read(file->parent, out + zeros, size - zeros,
                                   offset + zeros - form.added + form.skipped, error);
}

vfile *vf_form_open(vfile *dump, vf_rom_form form, vfile_error *error)
{
    static const vf_ops ops = {.read = reformed_read, .verify = vf_verify_parent};
    if (vf_form_is_plain(form))
        return vf_retain(dump);
    if (dump->size < form.skipped)
        return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, dump->name,
                                       "is too short for a header of %u bytes", form.skipped));
    vfile_options options = {.allocator = dump->allocator};
    reformed_rom *self = vf_handle_create(&ops, sizeof *self, dump, &options, error);
    if (!self)
        return NULL;
    self->form = form;
    self->file.size = dump->size - form.skipped + form.added;
    self->file.is_storage = dump->is_storage;
    return &self->file;
}

void vf_form_announce(vfile *dump, vf_rom_form form, const char *name, vfile_error *note)
{
    vf_n64_order order = vf_n64_order_of(dump);
    if (form.swap && order != VF_NOT_N64)
        vf_report(note, VFILE_OK, name, "changed its N64 byte order from %s to %s" AS_CALLED_FOR,
                  vf_n64_order_name(order), vf_n64_order_name((vf_n64_order)(order ^ form.swap)));
    else
        vf_report(note, VFILE_OK, name, "%s %u-byte header" AS_CALLED_FOR,
                  form.added ? "added an empty" : "skipped its", form.added | form.skipped);
}

static vfile_status swapped_crc(vfile *rom, unsigned swap, uint32_t *crc, const vf_pass *pass)
{
    reformed_rom swapped = {.file = {.parent = rom, .size = rom->size},
                            .form.swap = (uint16_t)swap};
    for (uint64_t offset = 0; offset < rom->size; offset += pass->capacity) {
        size_t size = vf_min_size(rom->size - offset, pass->capacity);
        VF_TRY(reformed_read(&swapped.file, pass->buffer, size, offset, pass->error));
        *crc = vf_crc32(*crc, pass->buffer, size);
    }
    return VFILE_OK;
}

const char *vf_explain_by_form(vfile *original, const vf_checksums *checksums, const vf_pass *pass)
{
    for (unsigned swap = 1; swap < VF_N64_WORD && vf_n64_order_of(original) != VF_NOT_N64; swap++) {
        uint32_t crc = 0;
        if (swapped_crc(original, swap, &crc, pass) == VFILE_OK &&
            vf_checksums_accept(checksums, crc))
            return "; it would match in another N64 byte order";
    }
    return "";
}

#endif
