can_run_tools = (has_files and get_option('malloc').allowed() and get_option('describe').allowed()
  and get_option('messages').allowed())
has_tools = get_option('tools').disable_auto_if(meson.is_subproject()).require(can_run_tools,
  error_message: 'the tools need files, malloc, messages and describe').allowed()
fuse = dependency('fuse3', include_type: 'system',
  required: get_option('mount').require(has_tools and has_fs and threads.found() and not is_windows,
    error_message: 'vfile-mount needs tools, fs and threads'))

libarchive = dependency('libarchive', include_type: 'system', required: get_option('libarchive'))
tool_args = strict_args + ['-DTOOLS_WITH_LIBARCHIVE=@0@'.format(libarchive.found().to_int())]

tools = {}
if not has_tools
  subdir_done()
endif

# Loading shared libraries is most of what a short run costs, and libcrypto, which would hash 5000
# bytes, costs as much as the others together. So the tools carry vfile inside them, with its own MD5
# ahead of the one that calls OpenSSL. With -Ddefault_library=shared they load it, as packagers want.
tool_dep = deps.get('vfile-diff', vfile_dep)
if builds_static
  tool_dep = declare_dependency(dependencies: unsealed_dep, link_whole: static_library('own-md5',
    '../src/digest/md5_own.c', include_directories: private_include, build_by_default: false))
endif

tool_needs = {'patchr': [libarchive.partial_dependency(compile_args: true, includes: true),
  cc.find_library('dl', required: false), threads]}
if has_diff
  tool_needs += {'diffr': []}
endif
if has_fs and not is_windows
  tool_needs += {'mklab': [], 'unlab': []}
endif
if fuse.found()
  tool_needs += {'vfile-mount': [fuse, threads]}
endif

# A tool is the .c files of its folder. Those for one system end in its name.
foreign = is_windows ? '_posix.c' : '_windows.c'
tool_sources = {}
foreach folder : tool_needs.keys() + ['common']
  found = []
  foreach path : run_command(list_sources, meson.current_source_dir(), '*.c', folder,
      check: true).stdout().split()
    found += path.endswith(foreign) or path.startswith('common/main_') ? [] : path
  endforeach
  tool_sources += {folder: found}
endforeach

tools_common = static_library('tools-common', tool_sources['common'],
  include_directories: public_include, c_args: tool_args)

foreach name, needs : tool_needs
  tools += {name: executable(name, tool_sources[name], 'common/main_@0@.c'.format(platform),
    link_with: tools_common, dependencies: [tool_dep] + needs, c_args: tool_args,
    link_args: is_windows ? ['-municode'] : [], install: installs,
    # Lets the tools find the libraries under any prefix, and before ldconfig has run.
    install_rpath: (builds_static or get_option('prefix') == '/usr' ? ''
      : get_option('prefix') / get_option('libdir')))}
  meson.override_find_program(name, tools[name])
  if installs
    install_man('../docs/man' / name + '.1')
    install_data('completion.bash', rename: name,
      install_dir: get_option('datadir') / 'bash-completion/completions')
  endif
endforeach
