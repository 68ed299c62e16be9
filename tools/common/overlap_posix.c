#include "common/overlap.h"

#include <pthread.h>
#include <string.h>

#define SLOT_COUNT 4
#define SLOT_SIZE ((size_t)256 << 10)
#define WORTH_A_THREAD (8 * SLOT_SIZE)
#define FAULT_SPAN ((size_t)64 << 10) /* what Linux maps for one fault */
#define LARGEST_TOUCHED ((size_t)64 << 20)

/* Slots from `emptied` up to `filled` belong to the writer, and the others to the decoder. */
static struct {
    const vfile_sink *sink;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    size_t filled, emptied;
    bool is_ended, has_failed;
    size_t sizes[SLOT_COUNT];
    unsigned char slots[SLOT_COUNT][SLOT_SIZE];
} ring;

/* Takes a mapped file's page faults off the decoder, while there is nothing to write yet. */
static void touch_pages(const vfile *original)
{
    const volatile char *bytes = vfile_data(original);
    if (bytes && vfile_size(original) <= LARGEST_TOUCHED)
        for (size_t at = 0; at < vfile_size(original); at += FAULT_SPAN)
            (void)bytes[at];
}

static void *empty_slots(void *original)
{
    touch_pages(original);
    (void)pthread_mutex_lock(&ring.lock);
    while (!ring.has_failed && (ring.emptied < ring.filled || !ring.is_ended)) {
        if (ring.emptied == ring.filled) {
            (void)pthread_cond_wait(&ring.changed, &ring.lock);
            continue;
        }
        size_t slot = ring.emptied % SLOT_COUNT;
        (void)pthread_mutex_unlock(&ring.lock);
        vfile_status status =
            ring.sink->write(ring.sink->context, ring.slots[slot], ring.sizes[slot]);
        (void)pthread_mutex_lock(&ring.lock);
        ring.has_failed = status != VFILE_OK;
        ring.sizes[slot] = 0;
        ring.emptied++;
        (void)pthread_cond_signal(&ring.changed);
    }
    (void)pthread_mutex_unlock(&ring.lock);
    return NULL;
}

/* Hands the current slot over, and waits for a free one. */
static bool pass_slot(bool is_last)
{
    (void)pthread_mutex_lock(&ring.lock);
    ring.filled++;
    ring.is_ended = is_last;
    (void)pthread_cond_signal(&ring.changed);
    while (ring.filled - ring.emptied >= SLOT_COUNT && !ring.has_failed)
        (void)pthread_cond_wait(&ring.changed, &ring.lock);
    bool ok = !ring.has_failed;
    (void)pthread_mutex_unlock(&ring.lock);
    return ok;
}

static vfile_status fill_slots(void *context, const void *data, size_t size)
{
    (void)context;
    for (size_t done = 0; done < size;) {
        size_t slot = ring.filled % SLOT_COUNT;
        size_t room = SLOT_SIZE - ring.sizes[slot];
        size_t count = size - done < room ? size - done : room;
        memcpy(ring.slots[slot] + ring.sizes[slot], (const char *)data + done, count);
        ring.sizes[slot] += count;
        done += count;
        if (count == room && !pass_slot(false))
            return VFILE_ERR_IO;
    }
    return VFILE_OK;
}

bool extract_overlapped(vfile *file, const vfile *original, const vfile_sink *sink,
                        vfile_error *error)
{
    pthread_t writer;
    ring.sink = sink;
    if (vfile_size(file) < WORTH_A_THREAD || pthread_mutex_init(&ring.lock, NULL) != 0 ||
        pthread_cond_init(&ring.changed, NULL) != 0 ||
        pthread_create(&writer, NULL, empty_slots, (void *)original) != 0)
        return vfile_extract(file, sink, error) == VFILE_OK;
    vfile_status status = vfile_extract(file, &(vfile_sink){fill_slots, NULL}, error);
    (void)pass_slot(true);
    (void)pthread_join(writer, NULL);
    return status == VFILE_OK && !ring.has_failed;
}
