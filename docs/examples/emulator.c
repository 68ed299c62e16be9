/* Prints a patched ROM, from a dump and a patch in whatever form a player has them. */
#include <stdlib.h>
#include <vfile/fit.h>

static vfile *load_game(vfile *rom, vfile *patch, vfile_error *error)
{
    vfile_fit *fit = vfile_fit_create(rom, NULL, NULL, error);
    vfile *game = NULL;
    if (fit && vfile_fit_add_patch(fit, patch, NULL, error) == VFILE_OK)
        game = vfile_fit_open(fit, 0, error);
    if (game && vfile_fit_input_at(fit, 0)->note)
        fprintf(stderr, "%s\n", vfile_fit_input_at(fit, 0)->note);
    vfile_fit_close(fit); /* `game` keeps what it needs alive */
    return game;
}

static vfile_status print(void *stream, const void *data, size_t size)
{
    return fwrite(data, 1, size, stream) == size ? VFILE_OK : VFILE_ERR_IO;
}

int main(int argc, char **argv)
{
    vfile_error error = {VFILE_ERR_ARGUMENT, "usage: emulator ROM PATCH"};
    vfile *rom = argc == 3 ? vfile_open(argv[1], NULL, &error) : NULL;
    vfile *patch = rom ? vfile_open(argv[2], NULL, &error) : NULL;
    vfile *game = patch ? load_game(rom, patch, &error) : NULL;
    int ok = game && vfile_extract(game, &(vfile_sink){print, stdout}, &error) == VFILE_OK;
    if (!ok)
        fprintf(stderr, "%s\n", error.message);
    vfile_close(game);
    vfile_close(patch);
    vfile_close(rom);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
