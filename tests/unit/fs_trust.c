/* A search path with keys, and one that patches nothing by name. */
/* Needs: POSIX. */
#include "support/sample_signature.h"
#include "support/update_checks.h"

#define IPS BYTES("PATCH\0\0\0\0\1!EOF")

START_TEST(patching_by_name_can_be_turned_off)
{
    enter_scratch_folder();
    put_file("1/a.sfc", BYTES("old")), put_file("2/a.sfc", BYTES("new"));
    make_update("1", "2", "2.vfp");
    put_file("1/a.sfc.ips", IPS), put_file("1/a.ips", IPS), put_file("1/a.ips1", IPS);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_FS_NO_PATCHES | VFILE_FS_SOFT_PATCH;
    vfile_fs *fs = open_layers("1 2.vfp", &options);
    check_content(fs, "a.sfc", BYTES("new"));
    check_listing(fs, "", 0, "a.ips a.ips1 a.sfc a.sfc.ips ");
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_lack_of_keys_fails_closed)
{
    enter_scratch_folder();
    put_file("1/a", BYTES("old"));
    vfile_fs *fs = open_layers("1", NULL);
    ck_assert_int_eq(vfile_fs_trust(fs, NULL, NULL), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_fs_add(fs, "1", NULL), VFILE_ERR_SIGNATURE);
    check_unreadable(fs, "a", VFILE_ERR_SIGNATURE, "was to check signatures");
    vfile_fs_close(fs);
}
END_TEST

#if CAN_SIGN

static signer *studio;
static signer *stranger;

static void sign(const signer *by, const char *path)
{
    char beside[100];
    blob file = blob_load(path);
    blob signature = signer_sign(by, file, 14);
    snprintf(beside, sizeof beside, "%s.sig", path);
    blob_save(signature, beside);
    blob_free(&file), blob_free(&signature);
}

static vfile_status trust(vfile_fs *fs)
{
    vfile_keys *keys = signer_keys(studio);
    vfile_status status = vfile_fs_trust(fs, keys, NULL);
    vfile_keys_close(keys);
    return status;
}

static vfile_fs *open_trusting(const char *install, uint32_t flags)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = flags;
    vfile_fs *fs = vfile_fs_create(&options, NULL);
    ck_assert_int_eq(trust(fs), VFILE_OK);
    if (install)
        add_path(fs, install);
    return fs;
}

static void check_unsigned(vfile_fs *fs, const char *path)
{
    vfile_error error = {0};
    vfile_fs_add(fs, path, &error);
    check_error(&error, VFILE_ERR_SIGNATURE, path);
}

static void save_zip(const char *path, const archived *members, size_t count)
{
    blob zip = zip_build(members, count, 0);
    blob_save(zip, path);
    blob_free(&zip);
}

static void start(void)
{
    studio = signer_create(), stranger = signer_create();
    enter_scratch_folder();
    put_file("1/a", BYTES("old")), put_file("2/a", BYTES("new"));
    make_update("1", "2", "2.vfp");
}

static void end(vfile_fs *fs)
{
    vfile_fs_close(fs), signer_free(studio), signer_free(stranger);
}

START_TEST(an_update_needs_a_good_signature)
{
    start();
    vfile_fs *fs = open_trusting("1", 0);
    check_unsigned(fs, "2.vfp");
    sign(stranger, "2.vfp");
    check_unsigned(fs, "2.vfp");
    vfile_keys *others = signer_keys(stranger);
    vfile *handles[] = {vfile_open("2.vfp", NULL, NULL),
                        vfile_open_signed_path("2.vfp", others, NULL, NULL)};
    for (size_t i = 0; i < COUNT(handles); i++) {
        ck_assert_int_eq(vfile_fs_add_archive(fs, handles[i], NULL), VFILE_ERR_SIGNATURE);
        ck_assert_int_eq(vfile_fs_add_updates(fs, &handles[i], 1, NULL, NULL), VFILE_ERR_SIGNATURE);
        vfile_close(handles[i]);
    }
    vfile_keys_close(others);
    sign(studio, "2.vfp");
    flip_byte("2.vfp", 9);
    check_unsigned(fs, "2.vfp");
    check_content(fs, "a", BYTES("old"));
    flip_byte("2.vfp", 9);
    add_path(fs, "2.vfp");
    check_content(fs, "a", BYTES("new"));
    end(fs);
}
END_TEST

START_TEST(an_archive_cannot_stand_in_for_an_update)
{
    start();
    save_zip("3.vfp", &(archived){"a", BYTES("zip"), false}, 1);
    save_zip("game.zip", &(archived){"a", BYTES("old"), false}, 1);
    save_zip("empty.zip", NULL, 0);
    vfile_fs *fs = open_trusting(NULL, 0);
    check_unsigned(fs, "3.vfp");
    add_path(fs, "game.zip");
    check_unsigned(fs, "3.vfp"), check_unsigned(fs, "game.zip"), check_unsigned(fs, "empty.zip");
    check_unsigned(fs, "1/a");
    sign(studio, "3.vfp");
    add_path(fs, "3.vfp");
    check_content(fs, "a", BYTES("zip"));
    end(fs);
}
END_TEST

START_TEST(keys_that_come_late_fail_closed)
{
    static const char *const layers[] = {"1 2.vfp", "1 game.zip", "1"};
    start();
    save_zip("game.zip", &(archived){"a", BYTES("zip"), false}, 1);
    put_file("1/a.ips", IPS);
    vfile_fs *fs = open_layers(layers[_i], NULL);
    vfile_close(vfile_fs_open(fs, "a", NULL, NULL)); /* so that the patch is known to fit */
    ck_assert_int_eq(trust(fs), _i < 2 ? VFILE_ERR_SIGNATURE : VFILE_OK);
    check_unreadable(fs, "a", VFILE_ERR_SIGNATURE, "sign");
    vfile *file = vfile_fs_open_unpatched(fs, "a", NULL);
    ck_assert(!file == (_i < 2));
    vfile_close(file);
    end(fs);
}
END_TEST

START_TEST(every_patch_by_name_needs_a_signature)
{
    start();
    put_file("1/game.sfc", BYTES("rom")), put_file("1/game.ips", IPS);
    put_file("1/game.ips1", BYTES("PATCH\0\0\1\0\1?EOF"));
    sign(studio, "1/game.ips");
    for (size_t round = 0; round < 3; round++) {
        if (round)
            sign(round == 1 ? stranger : studio, "1/game.ips1");
        vfile_fs *fs = open_trusting("1", VFILE_FS_SOFT_PATCH);
        check_listing(fs, "", 0, "a game.sfc ");
        if (round < 2)
            check_unreadable(fs, "game.sfc", VFILE_ERR_SIGNATURE, "game.ips1");
        else
            check_content(fs, "game.sfc", BYTES("!?m"));
        vfile_fs_close(fs);
    }
    end(NULL);
}
END_TEST

/* A layer must be signed whole, even if its patch is. In the install, the patch's own counts. */
START_TEST(a_patch_in_an_archive_needs_its_own_signature_or_the_archives)
{
    start();
    blob signature = signer_sign(_i == 2 ? stranger : studio, IPS, 14);
    archived members[] = {
        {"a", BYTES("old"), false}, {"a.ips", IPS, true}, {"a.ips.sig", signature, true}};
    save_zip("patches.zip", members + 1, _i ? 2 : 1);
    vfile_fs *fs = open_trusting("1", 0);
    check_unsigned(fs, "patches.zip");
    sign(studio, "patches.zip");
    add_path(fs, "patches.zip");
    check_content(fs, "a", BYTES("!ld"));
    vfile_fs_close(fs);

    save_zip("game.zip", members, _i ? 3 : 2);
    fs = open_trusting("game.zip", 0);
    if (_i == 1)
        check_content(fs, "a", BYTES("!ld"));
    else
        check_unreadable(fs, "a", VFILE_ERR_SIGNATURE, "a.ips");
    blob_free(&signature);
    end(fs);
}
END_TEST

START_TEST(a_signed_update_answers_for_the_patches_that_it_brings)
{
    start();
    put_file("3/a", BYTES("new")), put_file("3/a.ips", IPS);
    make_update("1", "3", "3.vfp"), sign(studio, "3.vfp"), sign(studio, "2.vfp");
    vfile_fs *fs = open_trusting("1", 0);
    add_path(fs, "3.vfp");
    check_content(fs, "a", BYTES("!ew"));
    vfile_fs_close(fs);

    put_file("1/a.ips", IPS);
    fs = open_trusting("1", 0);
    add_path(fs, "2.vfp");
    check_unreadable(fs, "a", VFILE_ERR_SIGNATURE, "a.ips");
    end(fs);
}
END_TEST

#endif

void add_tests(TCase *tests)
{
    tcase_add_test(tests, patching_by_name_can_be_turned_off);
    tcase_add_test(tests, a_lack_of_keys_fails_closed);
#if CAN_SIGN
    tcase_add_test(tests, an_update_needs_a_good_signature);
    tcase_add_test(tests, an_archive_cannot_stand_in_for_an_update);
    tcase_add_loop_test(tests, keys_that_come_late_fail_closed, 0, 3);
    tcase_add_test(tests, every_patch_by_name_needs_a_signature);
    tcase_add_loop_test(tests, a_patch_in_an_archive_needs_its_own_signature_or_the_archives, 0, 3);
    tcase_add_test(tests, a_signed_update_answers_for_the_patches_that_it_brings);
#endif
}
