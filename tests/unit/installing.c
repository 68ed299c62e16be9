/* <vfile/update.h> as a launcher meets it. The command-line tests try what happens on the disk. */
/* Needs: POSIX. */
#include "support/fs_checks.h"
#include "support/sample_update.h"

#include <sys/statvfs.h>
#include <vfile/update.h>

static const char *const updates[] = {"1.vfp"};

/* Each pair is a name and its text, and "*" stands for enough bytes to keep a thread busy. */
static const char *const old_files[] = {"a", "*1", "d/b", "*2", "gone", "x", "same", "y", NULL};
static const char *const new_files[] = {"a", "*3", "e/b", "*2", "new", "*4", "same", "y", NULL};

static size_t long_size = 1000;

static blob content_of(const char *text)
{
    blob content = {0};
    blob_add_text(&content, text);
    if (*text == '*')
        blob_grow(&content, long_size);
    return content;
}

static void put_files(const char *folder, const char *const *files)
{
    for (; *files; files += 2) {
        char path[64];
        blob content = content_of(files[1]);
        snprintf(path, sizeof path, "%s/%s", folder, files[0]);
        put_file(path, content);
        blob_free(&content);
    }
}

static bool holds(const char *folder, const char *const *files)
{
    blob names = {0};
    vfile_fs *fs = open_layers(folder, NULL);
    bool is_so = vfile_fs_exists(fs, VFILE_UPDATE_FOLDER) == VFILE_FS_MISSING;
    vfile_fs_list(fs, "", VFILE_FS_RECURSIVE, note_name, &names, NULL);
    size_t length = 0;
    for (; is_so && *files; files += 2) {
        blob expected = content_of(files[1]);
        blob found = {0};
        vfile *file = vfile_fs_open(fs, files[0], NULL, NULL);
        is_so = file && read_through(file, &found) == VFILE_OK && found.size == expected.size &&
                blob_crc(found) == blob_crc(expected);
        length += strlen(files[0]) + 1;
        vfile_close(file), blob_free(&found), blob_free(&expected);
    }
    is_so = is_so && length == names.size;
    vfile_fs_close(fs), blob_free(&names);
    return is_so;
}

static void make_game(void)
{
    enter_scratch_folder();
    put_files("game", old_files), put_files("next", new_files);
    vfile_fs *versions[] = {open_layers("game", NULL), open_layers("next", NULL)};
    blob update = update_between(versions[0], versions[1]);
    blob_save(update, updates[0]);
    blob_free(&update), vfile_fs_close(versions[0]), vfile_fs_close(versions[1]);
}

/* Nothing here has a lock, so ThreadSanitizer would see two callbacks at once. */
typedef struct watcher {
    blob events;
    double fraction;
    size_t calls, cancel_at;
    bool has_fallen;
} watcher;

static vfile_status watch_progress(void *context, double fraction)
{
    watcher *w = context;
    w->has_fallen |= fraction < w->fraction;
    w->fraction = fraction;
    return ++w->calls == w->cancel_at ? VFILE_ERR_CANCELLED : VFILE_OK;
}

static void watch_report(void *context, const vfile_update_report *report)
{
    watcher *w = context;
    blob_add(&w->events, &" +~-?!#XS"[report->event], 1);
    blob_add_text(&w->events, report->name);
    blob_add_text(&w->events, report->status == VFILE_OK ? " " : ". ");
}

static vfile_update_options watched_by(watcher *w)
{
    vfile_update_options options = VFILE_UPDATE_OPTIONS_INIT;
    options.progress = watch_progress;
    options.report = watch_report;
    options.context = w;
    return options;
}

static void check_events(watcher *w, const char *expected)
{
    blob_add(&w->events, "", 1);
    ck_assert_str_eq((char *)w->events.data, expected);
    blob_free(&w->events);
}

START_TEST(a_check_foretells_the_update_and_threads_share_the_callbacks)
{
    long_size = 3 * MIB;
    make_game();
    for (int is_real = 0; is_real <= 1; is_real++) {
        watcher w = {0};
        counter memory = {0};
        size_t step = 9;
        vfile_options reading = counted_options(&memory, MIB);
        vfile_update_options options = watched_by(&w);
        vfile_update_outcome outcome = VFILE_UPDATE_OUTCOME_INIT;
        options.reading = &reading;
        options.threads = 3;
        outcome.steps = &step;
        ck_assert_int_eq((is_real ? vfile_update_apply : vfile_update_check)(
                             "game", NULL, updates, 1, &options, &outcome, NULL),
                         VFILE_OK);
        check_events(&w, "~a -d -d/b +e +e/b -gone +new ");
        ck_assert(w.fraction == 1 && !w.has_fallen && memory.calls && !memory.live);
        ck_assert(step == 0 && outcome.step_count == 1 && outcome.change_count == 7);
        ck_assert(outcome.from && outcome.to && outcome.from != outcome.to);
        ck_assert(holds("game", is_real ? new_files : old_files));
    }
    long_size = 1000;
}
END_TEST

START_TEST(each_kind_of_problem_has_its_event_and_status)
{
    make_game();
    watcher w = {0};
    vfile_error error;
    vfile_update_options options = watched_by(&w);
    vfile_update_outcome outcome = VFILE_UPDATE_OUTCOME_INIT;
    put_file("game/new", BYTES("mine"));
    ck_assert_int_eq(vfile_update_apply("game", NULL, updates, 1, &options, &outcome, &error),
                     VFILE_ERR_BLOCKED);
    check_error(&error, VFILE_ERR_BLOCKED, "game/new: is in the way");
    check_events(&w, "#new. ");
    put_file("game/same", BYTES("z"));
    ck_assert_int_eq(vfile_update_check("game", "out", updates, 1, &options, &outcome, NULL),
                     VFILE_ERR_WRONG_ORIGINAL);
    check_events(&w, "!same. ");
    options.flags = VFILE_UPDATE_FORCE;
    ck_assert_int_eq(vfile_update_apply("game", NULL, updates, 1, &options, &outcome, NULL),
                     VFILE_OK);
    check_events(&w, "!same #new ~a -d -d/b +e +e/b -gone ~new ");
    ck_assert_uint_eq(outcome.problem_count, 2);
}
END_TEST

/* Stops the first call, then the second and so on, until one gets through. */
START_TEST(cancelling_or_running_out_of_memory_leaves_one_whole_version)
{
    const char *target = _i & 1 ? "out" : NULL;
    bool cancels = _i & 2;
    make_game();
    size_t at = 0;
    for (vfile_status status = VFILE_ERR_IO; status != VFILE_OK;) {
        at++;
        watcher w = {.cancel_at = cancels ? at : 0};
        counter memory = {.fail_at = cancels ? 0 : at};
        vfile_error error;
        vfile_options reading = counted_options(&memory, 0);
        vfile_update_options options = watched_by(&w);
        options.reading = &reading;
        status = vfile_update_apply("game", target, updates, 1, &options, NULL, &error);
        blob_free(&w.events);
        REQUIRE(!memory.live, "a leak at %zu", at);
        REQUIRE(status == VFILE_OK ||
                    status == (cancels ? VFILE_ERR_CANCELLED : VFILE_ERR_NO_MEMORY),
                "at %zu: %s", at, error.message);
        if (status == VFILE_OK || holds("game", old_files))
            continue;
        /* Removing the work folder takes memory too. */
        REQUIRE(!cancels, "cancelling at %zu left a trace", at);
        if (vfile_update_check("game", NULL, updates, 1, NULL, NULL, &error) != VFILE_OK)
            ck_abort_msg("at %zu: %s", at, error.message);
    }
    ck_assert_uint_gt(at, 10);
    ck_assert(holds(target ? target : "game", new_files));
}
END_TEST

/* One new file and very many copies of it, as docs/formats/update.md lays them out. */
static blob update_of_copies(size_t size, size_t copies)
{
    blob columns[5] = {{0}};
    for (size_t i = 0; i <= copies; i++) {
        char name[8] = "";
        char previous[8] = "";
        size_t shared = 0;
        snprintf(name, sizeof name, "%06zu", i % 1000000);
        snprintf(previous, sizeof previous, "%06zu", (i + 999999) % 1000000);
        while (name[shared] == previous[shared])
            shared++;
        blob_add_le(&columns[0], i ? 0x98 : 0x18, 1);
        blob_add_le(&columns[1], shared, 1);
        blob_add(&columns[2], name + shared, sizeof "000000" - shared);
        for (uint64_t number = i == 0 ? size : i == 1 ? 2 : 0, more = 1; more; number = more)
            blob_add_le(&columns[3], (number & 127) | ((more = number >> 7) ? 128 : 0), 1);
    }
    blob_grow(&columns[4], 4);
    blob manifest = blob_copy(BYTES("\1"));
    for (size_t i = 0; i < 5; i++)
        for (uint64_t number = columns[i].size, more = 1; more; number = more)
            blob_add_le(&manifest, (number & 127) | ((more = number >> 7) ? 128 : 0), 1);
    for (size_t i = 0; i < 5; i++)
        blob_add(&manifest, columns[i].data, columns[i].size), blob_free(&columns[i]);
    blob zeros = {0};
    blob_grow(&zeros, size);
    blob update = update_wrap(manifest, (blob){0}, zeros);
    blob_free(&zeros), blob_free(&manifest);
    return update;
}

START_TEST(more_copies_than_the_disk_has_room_for_are_refused_before_any_is_read)
{
    struct statvfs disk;
    enter_scratch_folder();
    ck_assert(mkdir("game", 0755) == 0 && statvfs("game", &disk) == 0);
    size_t copies = (size_t)((uint64_t)disk.f_blocks * disk.f_frsize / (16 * MIB));
    blob update = update_of_copies(16 * MIB, copies);
    blob_save(update, updates[0]);
    blob_free(&update);
    for (int is_real = 0; is_real <= 1; is_real++) { /* its wrong checksum would show on reading */
        vfile_error error;
        (is_real ? vfile_update_apply : vfile_update_check)("game", NULL, updates, 1, NULL, NULL,
                                                            &error);
        check_error(&error, VFILE_ERR_NO_SPACE, "the update needs");
        ck_assert(holds("game", (const char *const[]){NULL}));
    }
}
END_TEST

START_TEST(bad_arguments)
{
    make_game();
    const char *const none[] = {NULL};
    vfile_update_options options = {0};
    vfile_update_outcome outcome = {0};
    const vfile_status statuses[] = {
        vfile_update_apply(NULL, NULL, updates, 1, NULL, NULL, NULL),
        vfile_update_apply("game", NULL, NULL, 1, NULL, NULL, NULL),
        vfile_update_apply("game", NULL, updates, 0, NULL, NULL, NULL),
        vfile_update_check("game", NULL, none, 1, NULL, NULL, NULL),
        vfile_update_check("game", "game/d", updates, 1, NULL, NULL, NULL),
        vfile_update_apply("game", NULL, updates, 1, &options, NULL, NULL),
        vfile_update_apply("game", NULL, updates, 1, NULL, &outcome, NULL)};
    for (size_t i = 0; i < COUNT(statuses); i++)
        ck_assert_int_eq(statuses[i], VFILE_ERR_ARGUMENT);
    ck_assert(holds("game", old_files));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_check_foretells_the_update_and_threads_share_the_callbacks);
    tcase_add_test(tests, each_kind_of_problem_has_its_event_and_status);
    tcase_add_loop_test(tests, cancelling_or_running_out_of_memory_leaves_one_whole_version, 0, 4);
    tcase_add_test(tests, more_copies_than_the_disk_has_room_for_are_refused_before_any_is_read);
    tcase_add_test(tests, bad_arguments);
}
