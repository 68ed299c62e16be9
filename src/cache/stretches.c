#include "cache/stretches.h"

#include "digest/xxh64.h"
#include "source/file_source.h"

#if VF_READS(VFP)

/* Summing this much takes no longer than asking the system whether the file has changed. */
#define QUICKER_TO_SUM (16 * VF_KIB)

static uint64_t start_of(const vf_stretches *self, size_t number)
{
    return (uint64_t)number << self->bits;
}

static size_t size_of(const vf_stretches *self, size_t number)
{
    return vf_min_size(self->owner->parent->size - start_of(self, number), (size_t)1 << self->bits);
}

static vf_range_sum range_of(const vf_stretches *self, size_t number)
{
    return (vf_range_sum){self->owner->parent, start_of(self, number), size_of(self, number),
                          self->ops->seed ? self->ops->seed(self->owner, number) : 0};
}

static bool is_marked(vf_stretches *self, size_t number)
{
    const vf_stretch_marks *marks = self->marks;
    if (self->latest == number + 1)
        return true;
    if (VFILE_WITH_THREADS && self->lock)
        vf_lock_acquire(self->lock);
    bool is_set = marks->bits && (!VFILE_WITH_FILES || marks->stamp == self->stamp) &&
                  marks->bits[number / 8] >> number % 8 & 1;
    if (VFILE_WITH_THREADS && self->lock)
        vf_lock_release(self->lock);
    if (is_set)
        self->latest = number + 1;
    return is_set;
}

static vfile_status mark_if_right(vf_stretches *self, size_t number, uint32_t checksum,
                                  vfile_error *error)
{
    vf_stretch_marks *marks = self->marks;
    vfile_status status = self->ops->compare(self->owner, number, checksum, error);
    self->bad = status == VFILE_ERR_WRONG_ORIGINAL && !error ? number + 1 : 0;
    self->bad_checksum = checksum;
    if (status != VFILE_OK || !marks->bits)
        return status;
    if (VFILE_WITH_THREADS && self->lock)
        vf_lock_acquire(self->lock);
    if (VFILE_WITH_FILES && marks->stamp != self->stamp) {
        size_t count = (size_t)((self->owner->parent->size - 1) >> self->bits) + 1;
        memset(marks->bits, 0, vf_stretch_map_size(count));
        marks->stamp = self->stamp;
    }
    marks->bits[number / 8] |= (uint8_t)(1U << number % 8);
    if (VFILE_WITH_THREADS && self->lock)
        vf_lock_release(self->lock);
    self->latest = number + 1;
    return VFILE_OK;
}

/* ---- Summing ahead ---- */

void vf_stretches_allow_threads(vf_stretches *self, size_t *budget)
{
    self->may_use_threads = VF_WORKS_AHEAD &&
                            self->owner->parent->size >> self->bits > VF_MOST_SUMS_AHEAD / 2 &&
                            vf_sums_ahead_allow(self->owner->parent, budget);
}

static void stop_summing(vf_stretches *self)
{
    if (VF_WORKS_AHEAD && self->ahead)
        vf_sums_ahead_stop(self->ahead);
    self->ahead = NULL;
}

/* Marks what the threads have found right. A stretch that they find wrong is summed again by the
 * read that needs it, so that errors do not depend on timing. */
static void take_sums(vf_stretches *self, size_t needed)
{
    vf_sum_job job;
    while (VF_WORKS_AHEAD && self->ahead && vf_sums_ahead_take(self->ahead, needed, &job))
        if (job.is_summed)
            (void)mark_if_right(self, job.number, job.range.checksum, NULL);
    self->bad = 0;
}

/* A reader that has used the stretch before this one is likely to use the next few too. */
static void post_sums(vf_stretches *self, size_t number)
{
    size_t last = (size_t)((self->owner->parent->size - 1) >> self->bits);
    if (!VF_WORKS_AHEAD || number == 0 || !is_marked(self, number - 1))
        return;
    for (size_t next = number + 1; next <= last && next - number <= VF_MOST_SUMS_AHEAD; next++) {
        if (is_marked(self, next))
            continue;
        if (!self->ahead)
            self->ahead = vf_sums_ahead_start(&self->owner->allocator);
        self->may_use_threads = self->ahead != NULL;
        if (!self->ahead)
            return;
        vf_sums_ahead_post(self->ahead, (vf_sum_job){next, range_of(self, next), false});
    }
}

/* is_marked() for a stretch that a read needs now. */
static bool is_known(vf_stretches *self, size_t number)
{
    if (VF_WORKS_AHEAD && self->may_use_threads && self->marks->bits &&
        self->latest != number + 1) {
        take_sums(self, number);
        post_sums(self, number);
    }
    return is_marked(self, number);
}

/* ---- Checking without room for a stretch ---- */

/* vf_run_pass() passes on only a sink, so the range travels as its context. */
static vfile_status scan_range(vfile *owner, const vfile_sink *sink, const vf_pass *pass)
{
    (void)owner;
    return vf_sum_in_pass(sink->context, pass);
}

vfile_status vf_sum_range(vfile *owner, vf_range_sum *range, vfile_error *error)
{
    return vf_run_pass(owner, scan_range, &(vfile_sink){NULL, range}, false, error);
}

vfile_status vf_stretches_check(vf_stretches *self, uint64_t offset, uint64_t end,
                                vfile_error *error)
{
    self->has_relied = true;
    for (size_t number = (size_t)(offset >> self->bits); start_of(self, number) < end; number++) {
        if (is_known(self, number))
            continue;
        vf_range_sum range = range_of(self, number);
        VF_TRY(vf_sum_range(self->owner, &range, error));
        VF_TRY(mark_if_right(self, number, range.checksum, error));
    }
    return VFILE_OK;
}

/* ---- Checking the very bytes that are served ---- */

static vfile_status read_whole(vf_stretches *self, size_t number, uint8_t *out, vfile_error *error)
{
    vf_range_sum range = range_of(self, number);
    size_t size = (size_t)range.size;
    VF_TRY(vf_read(range.file, out, size, range.offset, error));
    return mark_if_right(self, number, (uint32_t)vf_xxh64(range.checksum, out, size), error);
}

void vf_stretches_allow_holding(vf_stretches *self, vf_share share, size_t *budget)
{
    size_t room = size_of(self, 0) + VF_READ_ALIGNMENT;
    self->may_hold =
        VFILE_WITH_CACHE && !self->owner->parent->data && room <= vf_share_of(*budget, share);
    *budget -= self->may_hold ? room : 0;
}

static bool has_room(vf_stretches *self)
{
    if (self->may_hold && !self->room)
        self->room = vf_allocate(&self->owner->allocator, size_of(self, 0) + VF_READ_ALIGNMENT);
    return self->room != NULL;
}

/* Reads a range that lies inside one stretch. */
static vfile_status read_part(vf_stretches *self, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    size_t number = (size_t)(offset >> self->bits);
    if (self->bad == number + 1)
        VF_TRY(mark_if_right(self, number, self->bad_checksum, error));
    if (self->held != number + 1) {
        bool is_right = is_known(self, number);
        if (size == size_of(self, number) && (!is_right || size <= QUICKER_TO_SUM))
            return read_whole(self, number, out, error);
        if (is_right || !has_room(self)) {
            VF_TRY(vf_stretches_check(self, offset, offset + size, error));
            return vf_read(self->owner->parent, out, size, offset, error);
        }
        self->held = 0;
        VF_TRY(read_whole(self, number, vf_align_for_read(self->room, 0), error));
        self->held = number + 1;
    }
    memcpy(out, vf_align_for_read(self->room, 0) + (offset - start_of(self, number)), size);
    return VFILE_OK;
}

vfile_status vf_stretches_read(vf_stretches *self, uint8_t *out, size_t size, uint64_t offset,
                               vfile_error *error)
{
    if (!VFILE_WITH_CACHE) { /* such a build would rather be small than fast */
        VF_TRY(vf_stretches_check(self, offset, offset + size, error));
        return vf_read(self->owner->parent, out, size, offset, error);
    }
    for (size_t count; size; out += count, offset += count, size -= count) {
        count = vf_min_size(start_of(self, (size_t)(offset >> self->bits) + 1) - offset, size);
        VF_TRY(read_part(self, out, count, offset, error));
    }
    return VFILE_OK;
}

bool vf_stretches_may_bypass(vf_stretches *self, uint64_t offset, size_t size)
{
    if (!VFILE_WITH_CACHE)
        return false;
    for (size_t number = (size_t)(offset >> self->bits); start_of(self, number) < offset + size;
         number++)
        if (self->held == number + 1 || !is_known(self, number))
            return false;
    self->has_relied = true;
    return true;
}

bool vf_stretches_are_stale(vf_stretches *self)
{
    self->bad = 0;
    if (!VFILE_WITH_FILES || !self->has_relied)
        return false;
    uint64_t current = vf_file_current_stamp(self->owner);
    self->has_relied = false;
    if (current == self->stamp)
        return false;
    stop_summing(self); /* they may have read the file as it was */
    self->stamp = current;
    self->latest = self->held = 0;
    return true;
}

void vf_stretches_free(vf_stretches *self)
{
    stop_summing(self);
    if (self->room)
        vf_release(&self->owner->allocator, self->room);
}

#endif
