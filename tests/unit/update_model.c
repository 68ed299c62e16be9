/* Random trees and chains of updates, against a model that keeps every version whole. */
/* Needs: POSIX. */
#include "support/fs_checks.h"
#include "support/sample_update.h"

#include <pthread.h>
#include <unistd.h>

#define VERSIONS 5
#define THREADS 3

/* Every path of up to three of these is a slot of the model, numbered as in a heap. */
static const char *const components[] = {"a", "A", "a\\b", "a.b"};
#define FAN COUNT(components)
#define SLOTS (1 + FAN + FAN * FAN + FAN * FAN * FAN)

typedef struct slot {
    vfile_fs_kind kind;
    bool is_executable;
    blob content; /* a link's is its target, with the NUL */
} slot;

typedef struct model {
    slot slots[SLOTS]; /* the first is the root */
} model;

static size_t parent_of(size_t number)
{
    return (number - 1) / FAN;
}

/* Starts with a slash, unless it is the root's. */
static char *path_of(size_t number, char *path)
{
    *path = '\0';
    if (number) {
        size_t length = strlen(path_of(parent_of(number), path));
        sprintf(path + length, "/%s", components[(number - 1) % FAN]);
    }
    return path;
}

/* New bytes, or else pieces of any old files. */
static blob invent_content(const model *old, uint64_t *seed)
{
    blob content = {0};
    if (random_below(seed, 8) == 0) {
        blob_add_prose(&content, 100,
                       &(uint64_t){random_below(seed, 4)}); /* many files have these */
        return content;
    }
    for (size_t pieces = random_below(seed, 4); pieces; pieces--) {
        blob from = old->slots[random_below(seed, SLOTS)].content;
        size_t start = random_size(seed, from.size);
        if (from.size)
            blob_add(&content, from.data + start, from.size - start);
        else
            blob_add_prose(&content, random_size(seed, random_below(seed, 30) ? 3000 : 1200 * KIB),
                           seed);
    }
    return content;
}

static slot next_slot(const model *old, size_t number, uint64_t *seed)
{
    slot was = old->slots[number];
    size_t choice = random_below(seed, was.kind == VFILE_FS_MISSING ? 8 : 24);
    if (choice == 0)
        return (slot){0};
    if (choice <= 3)
        return (slot){VFILE_FS_FOLDER, false, {0}};
    if (choice == 4)
        return (slot){VFILE_FS_LINK, false,
                      blob_copy(random_below(seed, 2) ? BYTES("../a\0") : BYTES("/x\0"))};
    if (choice <= 6)
        return (slot){VFILE_FS_FILE, choice == 6, invent_content(old, seed)};
    bool is_file = was.kind == VFILE_FS_FILE;
    was.is_executable ^= is_file && choice == 8;
    was.content =
        is_file && choice > 18 ? edit_randomly(was.content, 3, seed) : blob_copy(was.content);
    return was;
}

static void evolve(model *next, const model *old, uint64_t *seed)
{
    *next = (model){.slots[0].kind = VFILE_FS_FOLDER};
    for (size_t i = 1; i < SLOTS; i++)
        if (next->slots[parent_of(i)].kind == VFILE_FS_FOLDER)
            next->slots[i] = next_slot(old, i, seed);
}

static void write_out(const model *m, const char *root)
{
    for (size_t i = 0; i < SLOTS; i++) {
        char name[32];
        char path[64];
        const slot *s = &m->slots[i];
        snprintf(path, sizeof path, "%s%s", root, path_of(i, name));
        if (s->kind == VFILE_FS_FILE)
            blob_save(s->content, path);
        REQUIRE(s->kind != VFILE_FS_FILE || chmod(path, s->is_executable ? 0755 : 0644) == 0,
                "chmod");
        REQUIRE(s->kind != VFILE_FS_FOLDER || mkdir(path, 0755) == 0, "mkdir");
        REQUIRE(s->kind != VFILE_FS_LINK || symlink((char *)s->content.data, path) == 0, "symlink");
    }
}

typedef struct audit {
    const vfile_fs *fs;
    const model *expected;
    bool is_seen[SLOTS];
} audit;

static void check_file(const vfile_fs *fs, const char *name, blob expected)
{
    vfile_error error = {0};
    blob bytes = {0};
    vfile_sink sink = blob_sink(&bytes);
    vfile *file = vfile_fs_open(fs, name, NULL, &error);
    uint8_t part[100];
    size_t size = smaller(sizeof part, expected.size / 3);
    REQUIRE(vfile_read_at(file, part, size, 2 * expected.size / 3) == (int64_t)size &&
                vfile_extract(file, &sink, &error) == VFILE_OK,
            "%s: %s", name, error.message);
    REQUIRE(bytes.size == expected.size &&
                (!size || memcmp(part, expected.data + 2 * expected.size / 3, size) == 0) &&
                (!bytes.size || memcmp(bytes.data, expected.data, bytes.size) == 0),
            "%s differs", name);
    vfile_close(file);
    blob_free(&bytes);
}

static vfile_status audit_name(void *context, const char *name, vfile_fs_kind kind)
{
    audit *a = context;
    char path[32];
    size_t number = 1;
    while (number < SLOTS && strcmp(path_of(number, path) + 1, name) != 0)
        number++;
    REQUIRE(number < SLOTS && !a->is_seen[number], "%s is unknown, or listed twice", name);
    a->is_seen[number] = true;
    const slot *s = &a->expected->slots[number];
    vfile_fs_info info = info_of(a->fs, name, VFILE_FS_LINKS);
    REQUIRE(kind == s->kind && info.kind == kind, "%s is of the wrong kind", name);
    if (kind == VFILE_FS_LINK)
        REQUIRE(strcmp(info.target, (char *)s->content.data) == 0, "%s leads astray", name);
    if (kind != VFILE_FS_FILE)
        return VFILE_OK;
    REQUIRE(info.size == s->content.size && info.mode == (s->is_executable ? 0755U : 0644U),
            "%s has the wrong size or mode", name);
    check_file(a->fs, name, s->content);
    return VFILE_OK;
}

static void *run_audit(void *context)
{
    audit *a = context;
    REQUIRE(vfile_fs_list(a->fs, "", EVERYTHING, audit_name, a, NULL) == VFILE_OK, "no listing");
    for (size_t i = 1; i < SLOTS; i++)
        REQUIRE(a->is_seen[i] == (a->expected->slots[i].kind != VFILE_FS_MISSING), "slot %zu", i);
    return NULL;
}

static void audit_in_threads(const vfile_fs *fs, const model *expected)
{
    pthread_t threads[THREADS];
    audit audits[THREADS];
    for (size_t i = 0; i < THREADS; i++) {
        audits[i] = (audit){.fs = fs, .expected = expected};
        ck_assert_int_eq(pthread_create(&threads[i], NULL, run_audit, &audits[i]), 0);
    }
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
}

static bool are_alike(const model *a, const model *b)
{
    for (size_t i = 0; i < SLOTS; i++)
        if (a->slots[i].kind != b->slots[i].kind ||
            a->slots[i].is_executable != b->slots[i].is_executable ||
            blob_crc(a->slots[i].content) != blob_crc(b->slots[i].content))
            return false;
    return true;
}

/* Updates that share no file may be for different parts of a game, and so are not refused. */
static bool share_a_file(const model *a, const model *b)
{
    for (size_t i = 0; i < SLOTS; i++)
        if (a->slots[i].kind == VFILE_FS_FILE && b->slots[i].kind == VFILE_FS_FILE)
            return true;
    return false;
}

static vfile_status add_blob(vfile_fs *fs, blob update)
{
    vfile *file = open_blob(update);
    vfile_status status = vfile_fs_add_archive(fs, file, NULL);
    vfile_close(file);
    return status;
}

START_TEST(a_chain_shows_each_version_in_turn)
{
    static model versions[VERSIONS];
    blob updates[VERSIONS] = {{0}}; /* each leads to the version of its number */
    uint64_t seed = (uint64_t)_i;
    vfile_fs *folders[VERSIONS];
    enter_scratch_folder();
    for (size_t v = 0; v < VERSIONS; v++) {
        char root[] = {(char)('0' + v), '\0'};
        evolve(&versions[v], v ? &versions[v - 1] : &(model){0}, &seed);
        write_out(&versions[v], root);
        folders[v] = open_layers(root, NULL);
        if (v)
            updates[v] = update_between(folders[v - 1], folders[v]);
    }

    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budgets[_i % BUDGETS];
    options.flags = _i % 3 ? 0 : VFILE_MAP_FILES;
    vfile_fs *fs = open_layers("0", &options);
    for (size_t v = 1; v < VERSIONS; v++) {
        ck_assert_int_eq(add_blob(fs, updates[v]), VFILE_OK);
        for (size_t other = 1; other < VERSIONS; other++)
            if (!are_alike(&versions[v], &versions[other - 1]) &&
                share_a_file(&versions[v], &versions[other - 1]))
                ck_assert_int_eq(add_blob(fs, updates[other]), VFILE_ERR_WRONG_ORIGINAL);
        if (v < VERSIONS - 1)
            run_audit(&(audit){.fs = fs, .expected = &versions[v]});
    }
    audit_in_threads(fs, &versions[VERSIONS - 1]);

    /* What a search path shows is all that counts, however it comes to show it. */
    blob from_chain = update_between(fs, folders[0]);
    blob from_folder = update_between(folders[VERSIONS - 1], folders[0]);
    ck_assert(from_chain.size == from_folder.size &&
              memcmp(from_chain.data, from_folder.data, from_chain.size) == 0);
    vfile_fs_close(fs);
    blob_free(&from_chain), blob_free(&from_folder);
    for (size_t v = 0; v < VERSIONS; v++) {
        vfile_fs_close(folders[v]);
        blob_free(&updates[v]);
        for (size_t i = 0; i < SLOTS; i++)
            blob_free(&versions[v].slots[i].content);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_chain_shows_each_version_in_turn, 0, 24);
}
