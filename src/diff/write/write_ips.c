/* Writes IPS, with RLE records and the truncation extension. */
#include "diff/write/overwrite.h"
#include "diff/write/writers.h"

#define REACH ((size_t)1 << 24) /* of a three-byte offset */
#define END_MARK 0x454F46U      /* "EOF" */

static void put(vf_byte_writer *patch, vf_overwrite_kind kind, size_t start, size_t length)
{
    vf_emit_be(patch, start, 3);
    if (kind == VF_OVERWRITE_FILL)
        vf_emit_be(patch, 0, 2);
    vf_emit_be(patch, length, 2);
    vf_emit(patch, patch->job->new.data + start, kind == VF_OVERWRITE_FILL ? 1 : length);
}

static const char *obstacle(vf_bytes old, vf_bytes new)
{
    if (new.size < old.size &&new.size >= REACH)
        return "cut a file to 16 MiB or more";
    if (new.size > REACH &&new.size > old.size)
        return "grow a file beyond 16 MiB";
    if (new.size > REACH && memcmp(old.data + REACH, new.data + REACH, new.size - REACH) != 0)
        return "change bytes beyond 16 MiB";
    return NULL;
}

vfile_status vf_write_ips(vf_job *job)
{
    static const vf_overwrite_rules rules = {0, 5, 8, END_MARK, put};
    const char *problem = obstacle(job->old, job->new);
    if (problem)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL, "IPS cannot %s; BPS can", problem);
    vf_byte_writer patch = {.job = job};
    vf_emit(&patch, "PATCH", 5);
    vfile_status status = vf_put_overwrites(&patch, &rules, vf_min_size(job->new.size, REACH));
    vf_emit_be(&patch, END_MARK, 3);
    if (job->new.size < job->old.size)
        vf_emit_be(&patch, job->new.size, 3);
    return vf_byte_writer_send(&patch, status);
}
