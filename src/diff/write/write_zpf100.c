/* Writes ZPF100, with little-endian words throughout. */
#include "diff/write/overwrite.h"
#include "diff/write/writers.h"
#include "format/zpf100.h"

static void put(vf_byte_writer *patch, vf_overwrite_kind kind, size_t start, size_t length)
{
    static const uint8_t commands[] = {[VF_OVERWRITE_BYTE] = ZPF100_BYTE,
                                       [VF_OVERWRITE_ARRAY] = ZPF100_ARRAY,
                                       [VF_OVERWRITE_FILL] = ZPF100_FILL};
    vf_emit_le(patch, commands[kind], 1);
    vf_emit_le(patch, start, 4);
    if (kind != VF_OVERWRITE_BYTE)
        vf_emit_le(patch, length, 2);
    vf_emit(patch, patch->job->new.data + start, kind == VF_OVERWRITE_ARRAY ? length : 1);
}

vfile_status vf_write_zpf100(vf_job *job)
{
    static const vf_overwrite_rules rules = {6, 7, 8, SIZE_MAX, put};
    if (job->old.size != job->new.size)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                       "ZPF100 needs files of the same length: found %zu and %zu bytes",
                       job->old.size, job->new.size);
    vf_byte_writer patch = {.job = job};
    vf_emit(&patch, ZPF100_SIGNATURE, sizeof ZPF100_SIGNATURE - 1);
    vf_emit_le(&patch, job->old.size, 4);
    vfile_status status = vf_put_overwrites(&patch, &rules, job->new.size);
    vf_emit_le(&patch, ZPF100_END, 1);
    return vf_byte_writer_send(&patch, status);
}
