#include "fs/verdict.h"

#if VFILE_WITH_FS

typedef struct vf_verdict {
    struct vf_verdict *next;
    const vf_member *original;
    size_t form;
    uint64_t stamp;
    vfile_error outcome;
} vf_verdict;

static vf_verdict **list_of(vf_found patch)
{
    return &patch.layer->verdicts[vf_member_number(&patch.layer->catalog, patch.member)];
}

static vf_verdict *find_verdict(const vf_trial *trial)
{
    vf_verdict *verdict = trial->patch.layer->verdicts ? *list_of(trial->patch) : NULL;
    while (verdict && (verdict->original != trial->original || verdict->form != trial->form))
        verdict = verdict->next;
    return verdict;
}

bool vf_verdict_recall(const vf_trial *trial, vfile_error *verdict)
{
    vf_lock *lock = &trial->patch.layer->fs->lock;
    vf_lock_acquire(lock);
    const vf_verdict *known = find_verdict(trial);
    bool holds = known && known->stamp == trial->stamp;
    if (holds)
        *verdict = known->outcome;
    vf_lock_release(lock);
    return holds;
}

static vf_verdict *add_verdict(const vf_trial *trial)
{
    vf_layer *layer = trial->patch.layer;
    const vfile_allocator *allocator = layer->catalog.allocator;
    if (!layer->verdicts)
        layer->verdicts =
            vf_allocate_zeroed(allocator, layer->catalog.members.count * sizeof(vf_verdict *));
    vf_verdict *added = layer->verdicts ? vf_allocate(allocator, sizeof *added) : NULL;
    if (added) {
        *added = (vf_verdict){
            .next = *list_of(trial->patch), .original = trial->original, .form = trial->form};
        *list_of(trial->patch) = added;
    }
    return added;
}

void vf_verdict_remember(const vf_trial *trial, const vfile_error *verdict)
{
    vf_lock *lock = &trial->patch.layer->fs->lock;
    vf_lock_acquire(lock);
    vf_verdict *known = find_verdict(trial);
    if (!known)
        known = add_verdict(trial);
    if (known) {
        known->stamp = trial->stamp;
        known->outcome = *verdict;
    }
    vf_lock_release(lock);
}

void vf_verdicts_free(vf_layer *layer)
{
    for (size_t i = 0; layer->verdicts && i < layer->catalog.members.count; i++) {
        while (layer->verdicts[i]) {
            vf_verdict *verdict = layer->verdicts[i];
            layer->verdicts[i] = verdict->next;
            vf_release(layer->catalog.allocator, verdict);
        }
    }
    vf_release(layer->catalog.allocator, layer->verdicts);
}

#endif
