/* Dynamic programming over each cluster of changes. */
#include "diff/write/overwrite.h"

#include "core/bounds.h"

#define LONGEST_COMMAND 0xFFFFU
/* Planning takes 12 bytes for each of a cluster, and a cut costs one command at most. */
#define LONGEST_CLUSTER (16 * (size_t)LONGEST_COMMAND)

/* The shortest commands for a cluster's bytes before some position end with this one. */
typedef struct choice {
    uint32_t size;
    uint16_t length;
    uint8_t kind;
} choice;

/* The positions at which an array could start, cheapest first: a sliding minimum. */
typedef struct starts {
    uint32_t *positions;
    size_t first, end;
} starts;

typedef struct planner {
    const vf_job *job;
    const vf_overwrite_rules *rules;
    size_t size;
    choice *choices;
    uint32_t *scratch;
} planner;

static bool is_changed(const vf_job *job, size_t at)
{
    if (at < job->old.size)
        return job->new.data[at] != job->old.data[at];
    return job->new.data[at] != 0 || at + 1 == job->new.size;
}

static size_t next_change(const planner *p, size_t at)
{
    const vf_job *job = p->job;
    size_t shared = vf_min_size(job->old.size, p->size);
    if (at < shared)
        at += vf_common_prefix(job->old.data + at, job->new.data + at, shared - at);
    while (at < p->size && !is_changed(job, at))
        at++;
    return at;
}

/* A cluster ends where neither an array nor a fill could gain by crossing the unchanged bytes. */
static size_t cluster_end(const planner *p, size_t start)
{
    const uint8_t *new = p->job->new.data;
    size_t end = start + 1;
    for (size_t next; (next = next_change(p, end)) < p->size && next - start < LONGEST_CLUSTER - 1;
         end = next + 1) {
        /* A command may start a byte early, to avoid the forbidden offset. */
        size_t gap = next - end;
        if (gap > p->rules->array_size + 1 &&
            (gap >= LONGEST_COMMAND || vf_common_prefix(new + end - 1, new + end, gap + 1) <= gap))
            break;
    }
    return end;
}

static void consider(choice *best, const choice *choices, size_t end, size_t length, uint32_t size,
                     vf_overwrite_kind kind)
{
    size += choices[end - length].size;
    if (size < best->size)
        *best = (choice){size, (uint16_t)length, (uint8_t)kind};
}

static void admit_start(starts *s, const choice *choices, size_t at)
{
    for (; s->end > s->first; s->end--) {
        uint32_t last = s->positions[s->end - 1];
        if (choices[last].size + (at - last) < choices[at].size)
            break;
    }
    s->positions[s->end++] = (uint32_t)at;
}

static void plan_cluster(const planner *p, size_t origin, size_t size)
{
    const vf_overwrite_rules *rules = p->rules;
    const uint8_t *new = p->job->new.data + origin;
    choice *choices = p->choices;
    starts arrays = {p->scratch, 0, 0};
    size_t run_start = 0;
    choices[0] = (choice){0};
    for (size_t at = 0; at < size; at++) {
        size_t end = at + 1;
        if (origin + at != rules->forbidden_start)
            admit_start(&arrays, choices, at);
        if (end - arrays.positions[arrays.first] > LONGEST_COMMAND)
            arrays.first++;
        run_start = at && new[at] == new[at - 1] ? run_start : at;

        choice best = {.size = UINT32_MAX};
        if (!is_changed(p->job, origin + at))
            consider(&best, choices, end, 1, 0, VF_OVERWRITE_NOTHING);
        if (rules->byte_size)
            consider(&best, choices, end, 1, rules->byte_size, VF_OVERWRITE_BYTE);
        /* Sizes never fall along the cluster, so the longest fill is the best. */
        size_t run = vf_min_size(end - run_start, LONGEST_COMMAND);
        run -= origin + end - run == rules->forbidden_start;
        if (run)
            consider(&best, choices, end, run, rules->fill_size, VF_OVERWRITE_FILL);
        size_t length = end - arrays.positions[arrays.first];
        consider(&best, choices, end, length, rules->array_size + (uint32_t)length,
                 VF_OVERWRITE_ARRAY);
        choices[end] = best;
    }
}

/* Returns the number of commands. */
static size_t put_cluster(const planner *p, vf_byte_writer *patch, size_t origin, size_t size)
{
    size_t count = 0;
    for (size_t end = size; end; end -= p->choices[end].length)
        p->scratch[count++] = (uint32_t)end;
    size_t commands = 0;
    while (count) {
        size_t end = p->scratch[--count];
        const choice *chosen = &p->choices[end];
        if (chosen->kind == VF_OVERWRITE_NOTHING)
            continue;
        p->rules->put(patch, chosen->kind, origin + end - chosen->length, chosen->length);
        commands++;
    }
    return commands;
}

vfile_status vf_put_overwrites(vf_byte_writer *patch, const vf_overwrite_rules *rules, size_t size)
{
    const vf_job *job = patch->job;
    size_t room = vf_min_size(size, LONGEST_CLUSTER) + 1;
    planner p = {job, rules, size, vf_allocate_array(&job->allocator, room, sizeof(choice)),
                 vf_allocate_array(&job->allocator, room, sizeof(uint32_t))};
    vfile_status status = p.choices && p.scratch ? VFILE_OK : VF_NO_MEMORY(job->error);
    size_t commands = 0;
    for (size_t start = next_change(&p, 0); status == VFILE_OK && start < size;) {
        size_t end = cluster_end(&p, start);
        start -= start == rules->forbidden_start;
        plan_cluster(&p, start, end - start);
        commands += put_cluster(&p, patch, start, end - start);
        start = next_change(&p, end);
        status =
            commands <= VF_MAX_COMMANDS
                ? vf_report_progress(job, (double)end / (double)size)
                : VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                          "the patch would have more than %u commands, too many to apply; use BPS",
                          (unsigned)VF_MAX_COMMANDS);
    }
    vf_release(&job->allocator, p.choices);
    vf_release(&job->allocator, p.scratch);
    return status;
}
