/* Loads a bitmap with SDL from an archive that PhysicsFS sees only through a patch. */
#include <SDL.h>
#include <physfs.h>
#include <vfile/physfs.h>
#include <vfile/sdl2.h>

static int mount_patched(vfile *archive)
{
    PHYSFS_Io *io = vfile_to_physfs(archive, NULL, NULL);
    int is_mounted = io && PHYSFS_mountIo(io, "patched.zip", NULL, 0);
    if (io && !is_mounted)
        io->destroy(io); /* PhysicsFS owns it only once it is mounted */
    return is_mounted;
}

static SDL_Surface *load_bitmap(const char *name)
{
    vfile *asset = vfile_open_physfs(name, NULL, NULL);
    SDL_Surface *bitmap = SDL_LoadBMP_RW(vfile_to_sdl2(asset, NULL, NULL), 1);
    vfile_close(asset);
    return bitmap;
}

int main(int argc, char **argv)
{
    if (argc != 4 || !PHYSFS_init(argv[0])) {
        fprintf(stderr, "usage: frameworks ARCHIVE PATCH BITMAP\n");
        return 1;
    }
    vfile *original = vfile_open(argv[1], NULL, NULL);
    vfile *patch = vfile_open(argv[2], NULL, NULL);
    vfile *archive = vfile_open_patched(original, patch, NULL, NULL);
    SDL_Surface *bitmap = mount_patched(archive) ? load_bitmap(argv[3]) : NULL;
    if (bitmap)
        printf("%d x %d\n", bitmap->w, bitmap->h);
    int status = bitmap ? 0 : 1;
    SDL_FreeSurface(bitmap);
    vfile_close(archive);
    vfile_close(patch);
    vfile_close(original);
    PHYSFS_deinit();
    return status;
}
