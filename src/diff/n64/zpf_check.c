#include "diff/n64/zpf_check.h"

#include "diff/n64/dump.h"
#include "diff/trial.h"
#include "n64/checksum.h"

#define PIECE (64 * VF_KIB) /* compared at once, while it is in the processor's cache */

/* The new ROM may leave the checksum to the patcher: by keeping the old ROM's, or by being a retail
 * ROM, whose checksum is that of its compressed bytes. */
static vfile_status check_checksum(const vf_job *job, const uint8_t *computed)
{
    const uint8_t *wanted = job->new.data + VF_N64_CHECKSUM_AT;
    if (memcmp(computed, wanted, VF_N64_CHECKSUM_SIZE) == 0 ||
        memcmp(job->old.data + VF_N64_CHECKSUM_AT, wanted, VF_N64_CHECKSUM_SIZE) == 0)
        return VFILE_OK;
    vf_dump dump = {0};
    vfile_status status = vf_dump_load(&dump, job, job->result);
    vf_dump_free(&dump, job);
    if (status != VFILE_OK || dump.is_retail)
        return status;
    char hex[2][2 * VF_N64_CHECKSUM_SIZE + 1];
    return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                   "ZPF cannot reproduce the new ROM: its header checksum is %s, and a patcher "
                   "computes %s; write those 8 bytes at offset 0x10, or use BPS",
                   vf_hex(hex[0], wanted, VF_N64_CHECKSUM_SIZE),
                   vf_hex(hex[1], computed, VF_N64_CHECKSUM_SIZE));
}

static vfile_status compare(const vf_job *job, vfile *patched, uint8_t *piece)
{
    bool is_same = vfile_size(patched) == job->new.size;
    for (size_t at = 0; is_same && at < job->new.size; at += PIECE) {
        size_t size = vf_min_size(job->new.size - at, PIECE);
        if (vfile_read_at(patched, piece, size, at) < 0)
            return vf_forward(job->error, vfile_last_error(patched));
        if (at == 0) {
            VF_TRY(check_checksum(job, piece + VF_N64_CHECKSUM_AT));
            memcpy(piece + VF_N64_CHECKSUM_AT, job->new.data + VF_N64_CHECKSUM_AT,
                   VF_N64_CHECKSUM_SIZE);
        }
        is_same = memcmp(piece, job->new.data + at, size) == 0;
    }
    return is_same ? VFILE_OK
                   : VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                             "ZPF cannot reproduce the new ROM from this old one; BPS can");
}

vfile_status vf_check_zpf(const vf_job *job, vf_bytes patch)
{
    vfile_error failure;
    vfile *patched = vf_try_patch(job, patch, &failure);
    if (!patched)
        return vf_forward(job->error, &failure);
    uint8_t *piece = vf_allocate(&job->allocator, PIECE);
    vfile_status status = piece ? compare(job, patched, piece) : VF_NO_MEMORY(job->error);
    vf_release(&job->allocator, piece);
    vfile_close(patched);
    return status;
}
