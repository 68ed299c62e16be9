# firmware/ needs a cross compiler, and is built by `tools/dev ports`.
executable('first_read', 'first_read.c', dependencies: vfile_dep)
executable('read_range', 'read_range.c', dependencies: vfile_dep)
if has_fs
  executable('loader', 'loader.c', dependencies: vfile_dep)
endif
if has_files
  executable('emulator', 'emulator.c', dependencies: vfile_dep)
endif
if has_fs and has_stdio
  executable('engine', 'engine.c', dependencies: vfile_dep)
endif
if has_fs and has_diff
  executable('updates', 'updates.c', dependencies: deps['vfile-diff'])
endif
if has_updater
  executable('launcher', 'launcher.c', dependencies: deps['vfile-update'])
endif
if sdl2.found() and physfs.found()
  executable('frameworks', 'frameworks.c', dependencies: [deps['vfile-sdl2'], deps['vfile-physfs']])
endif
