/* A search path shows a directory as it is, and a failure as a failure. */
/* Needs: POSIX. Needs: the build machine. */
#include "core/build_options.h"
#include "support/fs_checks.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

START_TEST(the_exact_name_wins_within_a_layer)
{
    static const char *const names[] = {"README",      "Readme",     "Pod/a", "pod/a", "pod/b",
                                        "back\\slash", "back/slash", "lib",   "Lib/c"};
    enter_scratch_folder();
    for (size_t i = 0; i < COUNT(names); i++) {
        char path[100];
        snprintf(path, sizeof path, "one/%s", names[i]);
        put_file(path, (blob){(uint8_t *)names[i], strlen(names[i]), 0});
    }
    vfile_fs *fs = open_layers("one", NULL);
    for (size_t i = 0; i < COUNT(names); i++)
        check_content(fs, names[i], (blob){(uint8_t *)names[i], strlen(names[i]), 0});
    check_content(fs, "POD\\B", BYTES("pod/b"));
    check_listing(fs, "", 0, "back/ back\\slash lib Lib/ Pod/ pod/ README Readme ");
    check_listing(fs, "Pod", 0, "a ");
    check_listing(fs, "pod", 0, "a b ");
    check_listing(fs, "POD", 0, "a b ");
    ck_assert_int_eq(vfile_fs_exists(fs, "Lib"), VFILE_FS_FOLDER);
    ck_assert_int_eq(vfile_fs_exists(fs, "lib"), VFILE_FS_FILE);

    put_file("two/readme", BYTES("later"));
    put_file("two/pod/c", BYTES(""));
    put_file("two/BACK/d", BYTES(""));
    add_path(fs, "two");
    check_content(fs, "README", BYTES("later"));
    check_listing(fs, "", 0, "BACK/ back\\slash lib Lib/ Pod/ pod/ readme ");
    check_listing(fs, "back", 0, "d slash ");
    vfile_fs_close(fs);
}
END_TEST

START_TEST(folders_modes_and_links_are_shown)
{
    enter_scratch_folder();
    put_file("game/bin/run", BYTES("#!"));
    put_file("game/saves/", BYTES(""));
    ck_assert(chmod("game/bin/run", 0750) == 0 && chmod("game/saves", 0700) == 0 &&
              chmod("game", 0711) == 0);
    ck_assert(symlink("bin/run", "game/start") == 0 && symlink("bin", "game/tools") == 0 &&
              symlink("/nowhere", "game/broken") == 0);
    vfile_fs *fs = open_layers("game", NULL);
    check_listing(fs, "", 0, "bin/ saves/ start ");
    check_listing(fs, "saves", 0, "");
    check_listing(fs, "", VFILE_FS_RECURSIVE, "bin/run start ");
    check_listing(fs, "", EVERYTHING, "bin/ bin/run broken@ saves/ start@ tools@ ");

    vfile_fs_info run = info_of(fs, "START", 0);
    struct stat truth;
    ck_assert(stat("game/bin/run", &truth) == 0);
    ck_assert(run.kind == VFILE_FS_FILE && run.mode == 0750 && run.size == 2 && !run.target);
    ck_assert(run.user == truth.st_uid && run.group == truth.st_gid &&
              run.modified == truth.st_mtime);
    ck_assert_int_eq(info_of(fs, "saves/", 0).mode, 0700);
    ck_assert_int_eq(info_of(fs, "", 0).mode, 0711);
    ck_assert_str_eq(info_of(fs, "broken", VFILE_FS_LINKS).target, "/nowhere");
    ck_assert_int_eq(vfile_fs_stat(fs, "broken", 0, &run, NULL), VFILE_ERR_NOT_FOUND);

    put_file("game/bin/run", BYTES("longer now"));
    ck_assert_int_eq(info_of(fs, "bin/run", 0).size, 10);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(an_unreadable_folder_fails_only_what_lies_in_it)
{
    enter_scratch_folder();
    put_file("game/a", BYTES("a"));
    put_file("game/lost+found/b", BYTES("b"));
    put_file("game/z", BYTES("z"));
    ck_assert(chmod(".", 0755) == 0 && chmod("game/lost+found", _i ? 0444 : 0) == 0);
    uid_t user = geteuid();
    ck_assert(user != 0 || seteuid(65534) == 0);
    vfile_fs *fs = open_layers("game", NULL);
    check_listing(fs, "", 0, "a lost+found/ z ");
    check_content(fs, "z", BYTES("z"));
    check_unreadable(fs, "lost+found/b", VFILE_ERR_IO, "lost+found/: the folder could not be read");

    blob names = {0};
    vfile_error error;
    ck_assert_int_eq(vfile_fs_list(fs, "lost+found", 0, note_name, &names, NULL), VFILE_ERR_IO);
    ck_assert_int_eq(vfile_fs_list(fs, "", VFILE_FS_RECURSIVE, note_name, &names, NULL),
                     VFILE_ERR_IO);
    ck_assert(names.size == 4 && memcmp(names.data, "a z ", 4) == 0);
    vfile_sink sink = blob_sink(&names);
    vfile_diff_folders(fs, fs, &sink, NULL, &error);
    check_error(&error, VFILE_ERR_IO, "lost+found");
    vfile_fs_add(fs, "game/lost+found", &error);
    check_error(&error, VFILE_ERR_IO, "Permission denied");
    ck_assert(seteuid(user) == 0 && chmod("game/lost+found", 0700) == 0);
    blob_free(&names);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_lack_of_descriptors_is_an_error_and_no_size)
{
    enter_scratch_folder();
    put_file("game/deep/a", BYTES("old"));
    put_file("game/deep/a.ips", BYTES("PATCH\0\0\3\0\1!EOF"));
    put_file("game/plain", BYTES("plain"));
    vfile_fs *fs = open_layers("game", NULL);
    struct rlimit usual;
    int first_free = dup(2);
    ck_assert(getrlimit(RLIMIT_NOFILE, &usual) == 0 && close(first_free) == 0);
    for (rlim_t spare = 0; spare < 2; spare++) {
        vfile_fs_info patched;
        vfile_fs_info plain;
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){(rlim_t)first_free + spare, usual.rlim_max});
        vfile_status statuses[] = {vfile_fs_stat(fs, "deep/a", 0, &patched, NULL),
                                   vfile_fs_add(fs, "game", NULL),
                                   vfile_fs_stat(fs, "plain", 0, &plain, NULL)};
        setrlimit(RLIMIT_NOFILE, &usual);
        ck_assert(statuses[0] == VFILE_ERR_IO && statuses[1] == (spare ? VFILE_OK : VFILE_ERR_IO));
        ck_assert(statuses[2] == VFILE_OK && plain.size == 5);
    }
    ck_assert_int_eq(info_of(fs, "deep/a", 0).size, 4);
    ck_assert_int_eq(info_of(fs, "deep/a", VFILE_FS_UNPATCHED).size, 3);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(only_what_is_empty_opens_as_empty)
{
    vfile_error error;
    ck_assert(!vfile_open("/dev/zero", NULL, &error));
    check_error(&error, VFILE_ERR_IO, "/dev/zero: does not tell its size");
#ifdef __linux__
    ck_assert(!vfile_open("/proc/self/status", NULL, &error));
    check_error(&error, VFILE_ERR_IO, "does not tell its size");
#endif
    vfile *nothing = vfile_open("/dev/null", NULL, NULL);
    ck_assert(nothing && vfile_size(nothing) == 0);
    vfile_close(nothing);
}
END_TEST

#ifdef F_SETLEASE
static int leased;

static void give_up_lease(int signal)
{
    (void)signal;
    fcntl(leased, F_SETLEASE, F_UNLCK);
}

/* The lease is given up a little late, as by a file server that must ask its client first. */
START_TEST(a_leased_file_opens_once_the_lease_is_given_up)
{
    enter_scratch_folder();
    put_file("game/a", BYTES("leased"));
    vfile_fs *fs = open_layers("game", NULL);
    leased = open("game/a", O_RDWR | O_CLOEXEC);
    ck_assert(signal(SIGIO, SIG_IGN) != SIG_ERR && signal(SIGALRM, give_up_lease) != SIG_ERR);
    ck_assert_int_eq(fcntl(leased, F_SETLEASE, F_WRLCK), 0);
    ualarm(50000, 0);
    check_content(fs, "a", BYTES("leased"));
    close(leased);
    vfile_fs_close(fs);
}
END_TEST
#endif

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_exact_name_wins_within_a_layer);
    tcase_add_test(tests, folders_modes_and_links_are_shown);
    tcase_add_loop_test(tests, an_unreadable_folder_fails_only_what_lies_in_it, 0, 2);
    tcase_add_test(tests, a_lack_of_descriptors_is_an_error_and_no_size);
    tcase_add_test(tests, only_what_is_empty_opens_as_empty);
#ifdef F_SETLEASE
    tcase_add_test(tests, a_leased_file_opens_once_the_lease_is_given_up);
#endif
}
