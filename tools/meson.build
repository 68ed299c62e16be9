can_run_tools = (has_files and get_option('malloc').allowed() and get_option('describe').allowed()
  and get_option('messages').allowed() and zlib.found())
has_tools = get_option('tools').disable_auto_if(meson.is_subproject()).require(can_run_tools,
  error_message: 'the tools need files, malloc, messages, describe and zlib').allowed()
fuse = dependency('fuse3', include_type: 'system',
  required: get_option('mount').require(has_tools and has_fs and threads.found() and not is_windows,
    error_message: 'vfile-mount needs tools, fs and threads'))

tools = {}
if not has_tools
  subdir_done()
endif

# libarchive is loaded when an archive needs it, so only its headers are wanted here.
libarchive = dependency('libarchive', include_type: 'system', required: get_option('libarchive'))
common_needs = [zlib, threads, cc.find_library('dl', required: false),
  libarchive.partial_dependency(compile_args: true, includes: true)]

tool_args = strict_args + switches
foreach name, is_on : {
  'LIBARCHIVE': libarchive.found(), 'FS': has_fs, 'DIFF': has_diff, 'THREADS': threads.found(),
}
  tool_args += '-DTOOLS_WITH_@0@=@1@'.format(name, is_on.to_int())
endforeach

# Loading shared libraries is most of what a short run costs, and libcrypto, which would hash 5000
# bytes, costs as much as the others together. So the tools carry vfile inside them, with its own MD5
# ahead of the one that calls OpenSSL, and load libcrypto only for a key. With -Ddefault_library=shared
# they link libvfile, as packagers want.
tool_dep = declare_dependency(dependencies: [deps.get('vfile-diff', vfile_dep), deps.get('vfile-update', [])])
tool_rpath = ''
if builds_static
  tool_dep = declare_dependency(dependencies: unsealed_dep, link_whole: [
    static_library('own-md5', '../src/digest/md5_own.c', include_directories: private_include,
      build_by_default: false),
    static_library('loaded-openssl', '../src/platform/crypto_openssl.c', build_by_default: false,
      include_directories: [public_include, private_include], c_args: library_args + ['-DVF_LOADS_OPENSSL'],
      dependencies: openssl.partial_dependency(compile_args: true, includes: true))])
elif get_option('prefix') != '/usr'
  tool_rpath = get_option('prefix') / get_option('libdir') # for any prefix, and before ldconfig has run
endif

tool_needs = {'patchr': []}
if has_diff
  tool_needs += {'diffr': []}
endif
if has_fs
  tool_needs += {'mklab': [], 'unlab': []}
endif
# It signs with the library's own helpers, which libvfile.so hides.
signs_with = is_windows ? cc.find_library('bcrypt') : openssl
if signs_with.found()
  tool_needs += {'vfile-sign': [signs_with, declare_dependency(link_with: unsealed['vfile'])]}
endif
if fuse.found()
  tool_needs += {'vfile-mount': [fuse]}
endif

# A tool is the .c files of its folder. Those for one system end in its name.
foreign = is_windows ? '_posix.c' : '_windows.c'
tool_sources = {}
foreach folder : tool_needs.keys() + ['common']
  found = []
  foreach path : run_command(list_sources, meson.current_source_dir(), '*.c', folder,
      check: true).stdout().split()
    is_left_out = path.endswith(foreign) or path == 'common/main.c'
    found += is_left_out ? [] : path
  endforeach
  tool_sources += {folder: found}
endforeach

# The tools call the system through src/platform, of which the libraries export nothing.
foreach path : run_command(list_sources, meson.project_source_root() / 'src', '*.c', 'platform/write',
    'platform/process', 'platform/file_*.c', 'platform/thread_*.c', 'platform/worker.c', 'core/allocator.c',
    'core/array.c', 'core/error.c', 'core/print.c', check: true).stdout().split()
  tool_sources += {'common': tool_sources['common'] + (path.endswith(foreign) ? [] : ['../src' / path])}
endforeach

tools_common = static_library('tools-common', tool_sources['common'],
  include_directories: [public_include, private_include], dependencies: common_needs, c_args: tool_args)

foreach name, needs : tool_needs
  tools += {name: executable(name, tool_sources[name], 'common/main.c',
    include_directories: private_include, link_with: tools_common,
    dependencies: needs + [tool_dep] + common_needs, c_args: tool_args,
    link_args: is_windows ? ['-municode'] : [], install: installs, install_rpath: tool_rpath)}
  meson.override_find_program(name, tools[name])
  if installs
    install_man('../docs/man' / name + '.1')
    install_data('completion.bash', rename: name,
      install_dir: get_option('datadir') / 'bash-completion/completions')
  endif
endforeach
