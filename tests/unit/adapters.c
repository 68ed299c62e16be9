/* Each adapter against its real library. */
/* Needs: the build machine. */
#include "support/checks.h"

#include <SDL.h>
#include <errno.h>
#include <physfs.h>
#include <vfile/physfs.h>
#include <vfile/sdl2.h>
#include <vfile/stdio.h>

/* A patch whose diff stream fails its checksum. */
static sample damaged_sample(void)
{
    sample s = patr_sample(1, 1000, (patr_parts){.flags = 1});
    s.patch.data[s.patch.size - 8] ^= 1;
    return s;
}

START_TEST(stdio_reads_seeks_and_reports_errors)
{
    char line[20];
    int number = 0;
    vfile *file =
        open_patched(BYTES("one\ntwo 00\n"), BYTES("PATCH\0\0\10\0\00242EOF"), NULL, NULL);
    FILE *stream = vfile_to_stdio(file, NULL, NULL);
    vfile_close(file);
    ck_assert_str_eq(fgets(line, sizeof line, stream), "one\n");
    ck_assert_int_eq(ftell(stream), 4);
    ck_assert(fseek(stream, -3, SEEK_END) == 0 && fscanf(stream, "%d", &number) == 1 &&
              number == 42);
    ck_assert(fread(line, 1, sizeof line, stream) == 1 && feof(stream) && !ferror(stream));
    ck_assert(fseek(stream, -1, SEEK_SET) != 0 && fputc('x', stream) == EOF);
    ck_assert_int_eq(fclose(stream), 0);

    sample s = damaged_sample();
    file = open_patched(s.original, s.patch, NULL, NULL);
    stream = vfile_to_stdio(file, NULL, NULL);
    ck_assert(fgetc(stream) == EOF && ferror(stream) && errno == EIO);
    fclose(stream);
    vfile_close(file);
    sample_free(&s);
    ck_assert(!vfile_to_stdio(NULL, NULL, NULL));
}
END_TEST

static blob bitmap(uint32_t colour)
{
    SDL_Surface *surface = SDL_CreateRGBSurfaceWithFormat(0, 64, 64, 24, SDL_PIXELFORMAT_BGR24);
    SDL_FillRect(surface, &(SDL_Rect){10, 20, 5, 5}, colour);
    ck_assert_int_eq(SDL_SaveBMP(surface, "saved.bmp"), 0);
    SDL_FreeSurface(surface);
    return blob_load("saved.bmp");
}

START_TEST(sdl_loads_a_patched_bitmap)
{
    enter_scratch_folder();
    sample s = {.original = bitmap(0x0000FF), .expected = bitmap(0x123456)};
    s.patch = make_patch(s.original, s.expected, VFILE_DIFF_PATR, 0);
    vfile *file = open_patched(s.original, s.patch, NULL, NULL);
    SDL_Surface *surface = SDL_LoadBMP_RW(vfile_to_sdl2(file, NULL, NULL), 1);
    ck_assert_msg(surface, "%s", SDL_GetError());
    ck_assert_mem_eq((uint8_t *)surface->pixels + (size_t)surface->pitch * 22 + (size_t)3 * 12,
                     "\x56\x34\x12", 3);
    SDL_FreeSurface(surface);

    uint32_t words[4];
    SDL_RWops *stream = vfile_to_sdl2(file, NULL, NULL);
    ck_assert_int_eq(SDL_RWsize(stream), s.expected.size);
    ck_assert_int_eq(SDL_RWseek(stream, -9, RW_SEEK_END), s.expected.size - 9);
    ck_assert(SDL_RWread(stream, words, 0, 4) == 0 && SDL_RWread(stream, words, 4, 4) == 2);
    ck_assert(SDL_RWseek(stream, -1, RW_SEEK_SET) == -1 && SDL_RWwrite(stream, words, 1, 1) == 0);
    SDL_RWclose(stream);
    vfile_close(file);
    sample_free(&s);

    s = damaged_sample();
    file = open_patched(s.original, s.patch, NULL, NULL);
    stream = vfile_to_sdl2(file, NULL, NULL);
    ck_assert_int_eq(SDL_RWseek(stream, -16, RW_SEEK_END), s.expected.size - 16);
    ck_assert(SDL_RWread(stream, words, 4, 4) == 0 && strstr(SDL_GetError(), "checksum"));
    SDL_RWclose(stream);
    vfile_close(file);
    sample_free(&s);
    SDL_Quit();
}
END_TEST

/* PhysicsFS mounts an archive that exists only as a patch, and two members of that make a third. */
START_TEST(physfs_works_in_both_directions)
{
    sample inner = patr_sample(1, 100 * KIB, (patr_parts){.flags = 2});
    archived members[] = {{"data/original", inner.original, true},
                          {"data/patch", inner.patch, false}};
    sample outer = {zip_build(members, 1, 0), {0}, zip_build(members, 2, 0), 0};
    outer.patch = make_patch(outer.original, outer.expected, VFILE_DIFF_PATR, 0);
    vfile *archive = open_patched(outer.original, outer.patch, NULL, NULL);
    ck_assert(PHYSFS_init(NULL) &&
              PHYSFS_mountIo(vfile_to_physfs(archive, NULL, NULL), "patched.zip", NULL, 0));
    vfile_close(archive);

    vfile_error error;
    vfile *original = vfile_open_physfs("data/original", NULL, NULL);
    vfile *patch = vfile_open_physfs("data/patch", NULL, NULL);
    vfile *file = vfile_open_patched(original, patch, NULL, &error);
    ck_assert_msg(file, "%s", error.message);
    check_reads(file, &inner, 1);
    vfile_close(original), vfile_close(patch), vfile_close(file);
    ck_assert(!vfile_open_physfs("missing", NULL, &error));
    check_error(&error, VFILE_ERR_NOT_FOUND, "missing: not found");
    ck_assert(PHYSFS_deinit());
    sample_free(&inner), sample_free(&outer);
}
END_TEST

START_TEST(a_physfs_io_keeps_its_contract)
{
    char bytes[8];
    sample s = damaged_sample();
    vfile *file = open_patched(s.original, s.patch, NULL, NULL);
    ck_assert(PHYSFS_init(NULL));
    for (size_t nth = 1; nth <= 3; nth++) {
        counter heap = {.fail_at = nth};
        vfile_options options = counted_options(&heap, 0);
        ck_assert(!vfile_to_physfs(file, &options, NULL) && heap.live == 0);
    }
    PHYSFS_Io *io = vfile_to_physfs(file, NULL, NULL);
    ck_assert(io->seek(io, 5) && io->tell(io) == 5 && io->flush(io));
    ck_assert(!io->seek(io, s.expected.size + 1) &&
              PHYSFS_getLastErrorCode() == PHYSFS_ERR_PAST_EOF);
    ck_assert(io->write(io, "x", 1) == -1 && PHYSFS_getLastErrorCode() == PHYSFS_ERR_READ_ONLY);
    PHYSFS_Io *duplicate = io->duplicate(io);
    io->destroy(io);
    ck_assert_int_eq(duplicate->tell(duplicate), 0);
    ck_assert(duplicate->read(duplicate, bytes, 8) == -1 &&
              PHYSFS_getLastErrorCode() == PHYSFS_ERR_CORRUPT);
    duplicate->destroy(duplicate);
    PHYSFS_deinit();
    vfile_close(file);
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, stdio_reads_seeks_and_reports_errors);
    tcase_add_test(tests, sdl_loads_a_patched_bitmap);
    tcase_add_test(tests, physfs_works_in_both_directions);
    tcase_add_test(tests, a_physfs_io_keeps_its_contract);
}
