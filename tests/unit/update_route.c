/* Versions: their IDs, judging which one is installed, and the route from there. */
/* Needs: POSIX. */
#include "digest/xxh64.h"
#include "support/update_checks.h"

#include <inttypes.h>
#include <unistd.h>

#define MOST_GIVEN 16

typedef struct outcome {
    vfile_error error;
    vfile_fs_route route;
    char steps[100]; /* the names of the updates that were added */
    size_t summed;
} outcome;

static vfile_status count_bytes(void *context, const void *data, size_t size)
{
    (void)data;
    *(size_t *)context += size;
    return VFILE_OK;
}

/* The update "13" leads from the folder "1" to "3", and is made when it is first named. */
static vfile *open_update(const char *name)
{
    char folders[2][2] = {{name[0]}, {name[1]}};
    if (access(name, F_OK) != 0)
        make_update(name[0] == '0' ? "" : folders[0], folders[1], name);
    return vfile_open(name, NULL, NULL);
}

static uint64_t id_of(const char *update, size_t side)
{
    uint64_t ids[2];
    vfile *file = open_update(update);
    ck_assert_int_eq(vfile_fs_versions(file, &ids[0], &ids[1], NULL, NULL), VFILE_OK);
    vfile_close(file);
    return ids[side];
}

static outcome add_set(vfile_fs *fs, const char *set)
{
    outcome o = {0};
    char names[MOST_GIVEN][3];
    vfile *updates[MOST_GIVEN];
    size_t steps[MOST_GIVEN];
    size_t count = 0;
    for (int length; sscanf(set, "%2s%n", names[count], &length) == 1; set += length, count++)
        updates[count] = open_update(names[count]);
    o.route = (vfile_fs_route){steps, &(vfile_sink){count_bytes, &o.summed}, 0, 0, 0};
    ck_assert_int_eq(vfile_fs_add_updates(fs, updates, count, &o.route, &o.error), o.error.status);
    for (size_t i = 0; i < o.route.step_count; i++)
        sprintf(o.steps + strlen(o.steps), i ? " %s" : "%s", names[steps[i]]);
    while (count)
        vfile_close(updates[--count]);
    return o;
}

static vfile_status compare_file(void *context, const char *name, vfile_fs_kind kind)
{
    vfile_fs **both = context;
    blob expected = {0};
    vfile *file = vfile_fs_open(both[1], name, NULL, NULL);
    ck_assert_msg(kind == VFILE_FS_FILE && file, "%s should not be there", name);
    read_through(file, &expected);
    check_content(both[0], name, expected);
    vfile_close(file), blob_free(&expected);
    return VFILE_OK;
}

static void check_shows(vfile_fs *fs, const char *layers)
{
    vfile_fs *both[] = {fs, open_layers(layers, NULL)};
    for (size_t i = 0; i < 2; i++)
        vfile_fs_list(both[i], "", VFILE_FS_RECURSIVE, compare_file, both, NULL);
    vfile_fs_close(both[1]);
}

static outcome check_route(const char *install, const char *set, const char *steps,
                           const char *result)
{
    vfile_fs *fs = open_layers(install, NULL);
    outcome o = add_set(fs, set);
    ck_assert_msg(o.error.status == VFILE_OK, "%s with %s: %s", install, set, o.error.message);
    ck_assert_msg(!steps || strcmp(o.steps, steps) == 0, "%s with %s: took %s", install, set,
                  o.steps);
    check_shows(fs, result);
    vfile_fs_close(fs);
    return o;
}

static void check_missing(const char *install, const char *set, uint64_t from, uint64_t to)
{
    char text[17];
    vfile_fs *fs = open_layers(install, NULL);
    outcome o = add_set(fs, set);
    snprintf(text, sizeof text, "%016" PRIx64, to);
    check_error(&o.error, VFILE_ERR_MISSING_UPDATE, text);
    ck_assert_msg(o.route.from == from && o.route.to == to, "%s with %s: %s", install, set,
                  o.error.message);
    check_shows(fs, install);
    vfile_fs_close(fs);
}

/* Each version rewrites `program` and one more of its levels. Sizes differ only if asked. */
static void make_versions(bool changes_sizes)
{
    enter_scratch_folder();
    for (size_t v = 1; v <= 5; v++) {
        char path[32];
        sprintf(path, "%zu/program", v), put_noise(path, v, 2000 + changes_sizes * v);
        sprintf(path, "%zu/options", v), put_noise(path, 99, 100);
        for (size_t level = 2; level <= 5; level++) {
            sprintf(path, "%zu/levels/%zu", v, level);
            put_noise(path, 10 * level + (level <= v), 500 + changes_sizes * (level <= v));
        }
    }
}

START_TEST(an_id_is_as_documented)
{
    enter_scratch_folder();
    put_file("1/a", BYTES("one")), put_file("1/d/", BYTES(""));
    ck_assert(symlink("a", "1/l") == 0);
    blob record = BYTES("a\0\3\3\0\0\0\0\0\0\0\xF6\xA1\x08\x24"
                        "d\0\1"
                        "l\0\2a\0");
    ck_assert(id_of("01", 1) == vf_xxh64(0, record.data, record.size));
    ck_assert(id_of("01", 0) == 0xEF46DB3751D8E999U); /* XXH64 of nothing */

    char line[64];
    blob text = {0};
    vfile_sink sink = blob_sink(&text);
    vfile *file = open_update("01");
    ck_assert_int_eq(vfile_describe(file, VFILE_DETAIL_SUMMARY, &sink, NULL, NULL), VFILE_OK);
    blob_grow(&text, 1);
    sprintf(line, "FROM VERSION ef46db3751d8e999\nTO VERSION %016" PRIx64, id_of("01", 1));
    ck_assert(strstr((char *)text.data, line));
    vfile_close(file), blob_free(&text);
}
END_TEST

START_TEST(the_cheapest_route_is_taken_in_any_order)
{
    static const char *const sets[] = {"12 23 34 45 14 35", "35 45 14 34 23 12",
                                       "14 12 45 45 35 23 34"};
    make_versions(_i);
    ck_assert(id_of("12", 1) == id_of("23", 0) && id_of("14", 1) == id_of("34", 1));
    for (size_t i = 0; i < COUNT(sets); i++) {
        outcome o = check_route("1", sets[i], "14 45", "5");
        ck_assert(o.route.from == id_of("12", 0) && o.route.to == id_of("45", 1));
        ck_assert(_i ? o.summed == 0 : o.summed == 4000); /* never `options` */
        check_route("2", sets[i], "23 35", "5");
        check_route("4", sets[i], "45", "5");
        ck_assert(check_route("5", sets[i], "", "5").route.from == id_of("45", 1));
    }
    check_route("3", "12 23 34 45", "34 45", "5");
    check_route("1 12", "34 12 23", "23 34", "4");
}
END_TEST

START_TEST(the_missing_step_is_named)
{
    make_versions(_i);
    check_missing("1", "12 34", id_of("12", 1), id_of("34", 0));
    check_missing("1", "45 34 12", id_of("12", 1), id_of("34", 0));
    check_missing("2", "12 14 34", id_of("12", 1), id_of("34", 0));
    check_missing("1", "45", 0, id_of("45", 0));
}
END_TEST

static void check_refused_set(const char *install, const char *set, const char *words)
{
    vfile_fs *fs = open_layers(install, NULL);
    outcome o = add_set(fs, set);
    check_error(&o.error, VFILE_ERR_MISSING_UPDATE, words);
    check_shows(fs, install);
    vfile_fs_close(fs);
}

START_TEST(an_update_is_passed_over_only_if_others_lead_on_from_it)
{
    make_versions(_i);
    check_route("1", "14 12 34 23", "14", "4");
    check_route("4", "12 34 24", "", "4");
    check_refused_set("1", "14 12 34", "cannot be told; get it, or leave out the older");
    check_refused_set("1", "13 12", "cannot be told; get it, or leave out the older");
    check_refused_set("3", "34 12", "12 needs; get it, or leave out the updates that are too old");
    check_refused_set("4", "12 34", "12 needs; get it, or leave out the updates that are too old");
}
END_TEST

START_TEST(a_change_that_is_taken_back_hides_no_missing_step)
{
    enter_scratch_folder();
    put_file("1/balance", BYTES("easy")), put_file("2/balance", BYTES("harder"));
    put_file("3/balance", BYTES("easy")), put_file("3/dlc", BYTES("dlc"));
    put_file("4/balance", BYTES("easy")), put_file("4/dlc", BYTES("dlc fixed"));
    check_missing("1", "12 34", id_of("12", 1), id_of("34", 0));
    check_missing("2", "34 12", id_of("12", 1), id_of("34", 0));
}
END_TEST

START_TEST(a_fork_has_no_newest_version)
{
    enter_scratch_folder();
    put_file("1/a", BYTES("a")), put_file("1/b", BYTES("b"));
    put_file("2/a", BYTES("A")), put_file("2/b", BYTES("b"));
    put_file("3/a", BYTES("a")), put_file("3/b", BYTES("B"));
    check_missing("1", "12 13", id_of("12", 1), id_of("13", 1));
}
END_TEST

START_TEST(a_step_that_only_adds_or_deletes_is_missed_too)
{
    make_versions(true);
    put_noise("6/program", 2, 2002), put_noise("7/program", 2, 2002), put_noise("8/program", 8, 9);
    put_file(_i ? "6/extra" : "7/extra", BYTES("extra")),
        put_file(_i ? "9/x" : "8/extra", BYTES("extra"));
    check_missing("1", "16 78", id_of("16", 1), id_of("78", 0));
    check_missing("6", "16 78", id_of("16", 1), id_of("78", 0));
}
END_TEST

START_TEST(an_order_that_follows_keeps_its_meaning)
{
    make_versions(_i);
    check_route("1", "12 23 32", NULL, "2");
    check_route("3", "12 23 32", "32", "2");
    check_route("1", "12 21", "", "1");
    check_route("1", "21 12", "12", "2");
    check_route("2", "21", "21", "1");

    put_file("a/levels/extra", BYTES("one")), put_file("b/levels/extra", BYTES("two"));
    check_route("1 a", "12 ab 23", "12 23 ab", "3 b");
    check_route("3 a", "23 ab 12", "ab", "3 b");
    check_route("2 b", "ab 12 23", "23", "3 b");
    check_route("2", "0a ab 12", "0a ab", "2 b");
    make_update("2 b", "5", "m5");
    check_route("1 a", "12 ab m5", "12 ab m5", "5");
    check_route("2 a", "12 ab m5", "ab m5", "5");
}
END_TEST

START_TEST(a_repair_is_used_only_for_damage)
{
    make_versions(true);
    check_route("", "03", "03", "3");
    check_route("3", "03", "", "3");
    check_route("2", "23 03 12", "23", "3");
    put_noise("8/program", 3, 2003); /* over 2, that is half of the update */
    check_route("2 8", "03 23", "23 03", "3");
    check_route("1", "12 02 23", "12 23", "3");
    check_route("5", "03 12 23", "03", "3");
    put_noise("6/program", 2, 2002);
    check_route("6", "03 23", "03", "3");
    vfile_close(open_update("34"));
    put_noise("7/options", 98, 100);
    check_route("3 7", "03", "03", "3");
    check_route("3 7", "34 03", "03 34", "4");
}
END_TEST

START_TEST(a_repair_is_never_guessed_to_be_the_newest)
{
    static const char *const sets[] = {"12 04", "04 12", "02 04", "04 02", "34 01", "01 34"};
    make_versions(_i);
    for (size_t i = 0; i < COUNT(sets); i++)
        check_refused_set(i < 5 ? "2" : "3", sets[i], "the newest cannot be told");
    check_missing("2", "12 34 04", id_of("12", 1), id_of("34", 0));
}
END_TEST

START_TEST(a_repair_leaves_no_deleted_file)
{
    make_versions(true);
    put_noise("1/gone", 7, 70);
    id_of("12", 0), id_of("14", 0);
    ck_assert(unlink("1/options") == 0);
    check_route("1", "03 34 14", "14 03 34", "4");
    check_route("1", "02 12", "12 02", "2");
}
END_TEST

START_TEST(a_damaged_or_half_updated_folder_is_its_nearest_version)
{
    make_versions(_i);
    id_of("12", 0), id_of("23", 0);
    put_file("edits/options", BYTES("edited"));
    put_noise("half/program", 3, 2000 + 3 * (size_t)_i);
    put_file("broken/program", BYTES("x")), put_file("broken/levels/4", BYTES("x"));
    static const char *const cases[][2] = {
        {"2 edits", "23"}, {"3 edits", ""}, {"2 half", "23"}, {"2 broken", "23"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        vfile_options options = VFILE_OPTIONS_INIT;
        options.flags = i == 3 ? VFILE_ANY_ORIGINAL : 0;
        vfile_fs *fs = open_layers(cases[i][0], &options);
        outcome o = add_set(fs, "23 12");
        ck_assert_msg(o.error.status == VFILE_OK && strcmp(o.steps, cases[i][1]) == 0, "%s: %s%s",
                      cases[i][0], o.steps, o.error.message);
        vfile_fs_close(fs);
    }
    check_missing("2 broken", "23 12", 0, id_of("23", 0));
}
END_TEST

START_TEST(a_mode_a_folder_or_the_case_of_a_name_makes_a_version)
{
    enter_scratch_folder();
    put_file("1/run", BYTES("#!")), put_file("2/run", BYTES("#!")), put_file("3/run", BYTES("#!"));
    put_file("4/Run", BYTES("#!")), put_file("3/saves/", BYTES("")),
        put_file("4/saves/", BYTES(""));
    ck_assert(chmod("2/run", 0755) == 0 && chmod("3/run", 0755) == 0 && chmod("4/Run", 0755) == 0);
    check_route("1", "23 12", "12 23", "3");
    check_route("2", "34 12 23", "23 34", "4");
    check_route("3", "12 23 34", "34", "4");
    check_route("4", "12 23 34", "", "4");
}
END_TEST

#define VERSIONS 5

/* Each version deletes a file, adds one, or changes one with or without its size. */
static void make_random_versions(uint64_t *seed)
{
    size_t contents[2 * VERSIONS] = {1, 2, 3, 4, 5};
    enter_scratch_folder();
    for (size_t v = 1; v <= VERSIONS; v++) {
        size_t choice = random_below(seed, 4);
        if (choice < 2)
            contents[choice * VERSIONS + v - 1] = choice ? 9 : 0;
        else
            contents[VERSIONS - 1] += choice == 2 ? 10 : 11;
        for (size_t i = 0; i < COUNT(contents); i++) {
            char path[32];
            sprintf(path, "%zu/%zu", v, i);
            if (contents[i])
                put_noise(path, 100 * i + contents[i], 100 + contents[i] % 10);
        }
    }
}

static uint64_t size_of(const char *update)
{
    vfile *file = open_update(update);
    uint64_t size = vfile_size(file);
    vfile_close(file);
    return size;
}

START_TEST(the_route_costs_what_a_naive_search_finds)
{
    uint64_t seed = (uint64_t)_i + 1;
    uint64_t least[VERSIONS + 1] = {0};
    char set[3 * MOST_GIVEN] = "";
    make_random_versions(&seed);
    for (size_t from = VERSIONS - 1; from; from--) {
        for (size_t to = from + 1; to <= VERSIONS; to++) {
            if (to > from + 1 && random_below(&seed, 2))
                continue;
            char name[] = {(char)('0' + from), (char)('0' + to), '\0'};
            if (!least[from] || size_of(name) + least[to] < least[from])
                least[from] = size_of(name) + least[to];
            char *place = set + 3 * random_below(&seed, strlen(set) / 3 + 1);
            memmove(place + 3, place, strlen(place) + 1);
            place[0] = name[0], place[1] = name[1], place[2] = ' ';
        }
    }
    for (size_t v = 1; v <= VERSIONS; v++) {
        outcome o = check_route((char[]){(char)('0' + v), '\0'}, set, NULL, "5");
        uint64_t cost = 0;
        for (char *step = strtok(o.steps, " "); step; step = strtok(NULL, " "))
            cost += size_of(step);
        ck_assert_msg(cost == least[v], "%zu with %s", v, set);
    }
}
END_TEST

/* Distinct versions of three files, each of which is absent or has one of three contents. So most
 * histories take some change back. */
static void make_reverting_versions(uint64_t *seed, size_t codes[VERSIONS + 1])
{
    bool is_used[64] = {false};
    size_t code = random_below(seed, 64);
    enter_scratch_folder();
    for (size_t v = 1; v <= VERSIONS; v++) {
        char path[32];
        while (is_used[code]) {
            size_t change = 1 + random_below(seed, 3);
            code ^= change << 2 * random_below(seed, 3);
        }
        is_used[code] = true;
        codes[v] = code;
        sprintf(path, "%zu/game", v), put_noise(path, 99, 100);
        for (size_t i = 0; i < 3; i++) {
            size_t content = code >> 2 * i & 3;
            sprintf(path, "%zu/%zu", v, i);
            if (content)
                put_noise(path, 10 * i + content, 100 + content / 2);
        }
    }
}

/* Whether no file shows that the updates of a list like "12 45" do not follow one another. A file
 * that only one side has may be the player's. */
static bool reads_as_a_chain(const char *set, const size_t codes[VERSIONS + 1])
{
    for (; set[2]; set += 3) {
        for (size_t i = 0; i < 3 && strncmp(set, set + 3, 2) != 0; i++) {
            size_t left = codes[set[1] - '0'] >> 2 * i & 3;
            size_t needed = codes[set[3] - '0'] >> 2 * i & 3;
            if (left && needed && left != needed)
                return false;
        }
    }
    return true;
}

/* The model knows the true order: with a step left out, any success must show the last version.
 * A list that reads as a chain means what it says instead, as it did in release 1.1. */
START_TEST(a_missing_step_never_ends_in_an_older_version)
{
    static const char *const gaps[][3] = {
        {"12", "34", "45"}, {"12", "23", "45"}, {"12", "45", "45"}, {"13", "23", "45"}};
    uint64_t seed = (uint64_t)_i + 1;
    size_t codes[VERSIONS + 1];
    make_reverting_versions(&seed, codes);
    for (size_t v = 1; v <= VERSIONS; v++) {
        char install[] = {(char)('0' + v), '\0'};
        for (size_t g = 0; g < COUNT(gaps); g++) {
            char set[16];
            size_t first = random_below(&seed, 3);
            size_t stride = 1 + random_below(&seed, 2);
            sprintf(set, "%s %s %s", gaps[g][first], gaps[g][(first + stride) % 3],
                    gaps[g][(first + 2 * stride) % 3]);
            if (reads_as_a_chain(set, codes))
                continue;
            vfile_fs *fs = open_layers(install, NULL);
            vfile_status status = add_set(fs, set).error.status;
            ck_assert(status == VFILE_OK || status == VFILE_ERR_MISSING_UPDATE);
            check_shows(fs, status == VFILE_OK ? "5" : install);
            vfile_fs_close(fs);
        }
        check_route(install, "12 23 34 45", NULL, "5");
        check_route(install, "34 12 45 23", NULL, "5");
    }
}
END_TEST

static vfile_status cancel(void *context, const void *data, size_t size)
{
    (void)context, (void)data, (void)size;
    return VFILE_ERR_CANCELLED;
}

START_TEST(a_failure_leaves_the_search_path_as_it_was)
{
    make_versions(false);
    vfile *updates[] = {open_update("34"), open_update("12"), open_update("23")};
    vfile_status status = VFILE_ERR_NO_MEMORY;
    for (size_t nth = 1; status != VFILE_OK; nth++) {
        counter heap = {0};
        vfile_options options = counted_options(&heap, 0);
        vfile_fs *fs = open_layers("1 12", &options);
        heap.fail_at = heap.calls + nth;
        status = vfile_fs_add_updates(fs, updates, COUNT(updates), NULL, NULL);
        heap.fail_at = 0;
        ck_assert(status == VFILE_OK || status == VFILE_ERR_NO_MEMORY);
        check_noise(fs, "program", status == VFILE_OK ? 4 : 2, 2000);
        vfile_fs_close(fs);
        REQUIRE(heap.live == 0, "a leak");
    }
    vfile_fs *fs = open_layers("2", NULL);
    vfile_fs_route route = {.progress = &(vfile_sink){cancel, NULL}};
    ck_assert_int_eq(vfile_fs_add_updates(fs, updates, 3, &route, NULL), VFILE_ERR_CANCELLED);
    ck_assert_int_eq(vfile_fs_add_updates(fs, NULL, 0, &route, NULL), VFILE_OK);
    vfile *many[513];
    for (size_t i = 0; i < COUNT(many); i++)
        many[i] = updates[i % 3];
    ck_assert_int_eq(vfile_fs_add_updates(fs, many, 513, NULL, NULL), VFILE_ERR_LIMIT);
    check_shows(fs, "2");
    ck_assert_int_eq(vfile_fs_add_updates(fs, many, 512, NULL, NULL), VFILE_OK);
    check_shows(fs, "4");
    vfile_fs_close(fs);
    for (size_t i = 0; i < COUNT(updates); i++)
        vfile_close(updates[i]);
}
END_TEST

START_TEST(the_unchanged_files_that_are_needed_are_listed)
{
    enter_scratch_folder();
    put_noise("1/copied", 1, 9000), put_noise("1/source", 2, 90000), put_noise("1/unused", 3, 9000);
    put_noise("2/copied", 1, 9000), put_noise("2/source", 2, 90000), put_noise("2/unused", 3, 9000);
    put_noise("1/changed", 4, 9000), put_noise("2/changed", 4, 9100);
    put_noise("2/copy", 1, 9000), put_noise("2/part", 2, 80000);
    blob text = {0};
    vfile_sink sink = blob_sink(&text);
    vfile *file = open_update("12");
    ck_assert_int_eq(vfile_fs_list_needed(file, note_name, &text, NULL, NULL), VFILE_OK);
    ck_assert_int_eq(vfile_describe(file, VFILE_DETAIL_SUMMARY, &sink, NULL, NULL), VFILE_OK);
    blob_grow(&text, 1);
    const char *said = (char *)text.data;
    ck_assert(strstr(said, "copied source VFP") == said && strstr(said, "\nNEEDS source") &&
              !strstr(said, "unused"));
    vfile_close(file), blob_free(&text);
}
END_TEST

/* Copies count in the tokens there, which are longer than the bytes of `a`. */
START_TEST(needed_files_are_found_through_tokens)
{
    uint64_t seed = 1;
    blob prose = {0};
    blob packed[2] = {{0}};
    enter_scratch_folder();
    blob_add_prose(&prose, 300 * KIB, &seed);
    for (size_t v = 0; v < 2; v++, prose.data[1000] ^= 1)
        blob_add_deflated(&packed[v], prose, 31);
    put_file("1/a.gz", packed[0]), put_file("2/a.gz", packed[0]), put_file("2/new.gz", packed[1]);
    put_noise("1/b", 1, 90000), put_noise("2/b", 1, 90000);
    put_noise("1/c", 2, 90000), put_noise("2/c", 2, 90000), put_noise("2/part", 2, 80000);
    blob update = {0};
    blob names = {0};
    vfile_sink sink = blob_sink(&update);
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.format = VFILE_DIFF_VFP2;
    vfile_fs *sides[] = {open_layers("1", NULL), open_layers("2", NULL)};
    ck_assert_int_eq(vfile_diff_folders(sides[0], sides[1], &sink, &options, NULL), VFILE_OK);
    vfile *file = open_blob(update);
    ck_assert_int_eq(vfile_fs_list_needed(file, note_name, &names, NULL, NULL), VFILE_OK);
    blob_grow(&names, 1);
    ck_assert_str_eq((char *)names.data, "a.gz c ");
    vfile_close(file), vfile_fs_close(sides[0]), vfile_fs_close(sides[1]);
    blob_free(&prose), blob_free(&packed[0]), blob_free(&packed[1]), blob_free(&update),
        blob_free(&names);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, an_id_is_as_documented);
    tcase_add_loop_test(tests, the_cheapest_route_is_taken_in_any_order, 0, 2);
    tcase_add_loop_test(tests, the_missing_step_is_named, 0, 2);
    tcase_add_loop_test(tests, an_update_is_passed_over_only_if_others_lead_on_from_it, 0, 2);
    tcase_add_test(tests, a_change_that_is_taken_back_hides_no_missing_step);
    tcase_add_test(tests, a_fork_has_no_newest_version);
    tcase_add_loop_test(tests, a_step_that_only_adds_or_deletes_is_missed_too, 0, 2);
    tcase_add_loop_test(tests, an_order_that_follows_keeps_its_meaning, 0, 2);
    tcase_add_test(tests, a_repair_is_used_only_for_damage);
    tcase_add_loop_test(tests, a_repair_is_never_guessed_to_be_the_newest, 0, 2);
    tcase_add_test(tests, a_repair_leaves_no_deleted_file);
    tcase_add_loop_test(tests, a_damaged_or_half_updated_folder_is_its_nearest_version, 0, 2);
    tcase_add_test(tests, a_mode_a_folder_or_the_case_of_a_name_makes_a_version);
    tcase_add_loop_test(tests, the_route_costs_what_a_naive_search_finds, 0, 20);
    tcase_add_loop_test(tests, a_missing_step_never_ends_in_an_older_version, 0, 60);
    tcase_add_test(tests, a_failure_leaves_the_search_path_as_it_was);
    tcase_add_test(tests, the_unchanged_files_that_are_needed_are_listed);
    tcase_add_test(tests, needed_files_are_found_through_tokens);
}
