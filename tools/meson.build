can_run_tools = (has_files and get_option('malloc').allowed() and get_option('describe').allowed()
  and get_option('messages').allowed())
has_tools = get_option('tools').disable_auto_if(meson.is_subproject()).require(can_run_tools,
  error_message: 'the tools need files, malloc, messages and describe').allowed()
fuse = dependency('fuse3', include_type: 'system',
  required: get_option('mount').require(has_tools and has_fs and threads.found() and not is_windows,
    error_message: 'vfile-mount needs tools, fs and threads'))

tools = {}
if not has_tools
  subdir_done()
endif

tool_needs = {'patchr': []}
if has_diff
  tool_needs += {'diffr': [deps['vfile-diff']]}
endif
if has_fs and not is_windows
  tool_needs += {'mklab': [], 'unlab': []}
endif
if fuse.found()
  tool_needs += {'vfile-mount': [fuse, threads]}
endif

tools_common = static_library('tools-common',
  'common/cli.c', 'common/output_copy.c', 'common/progress.c',
  'common/output_@0@.c'.format(platform),
  include_directories: public_include, c_args: strict_args)

foreach name, needs : tool_needs
  tools += {name: executable(name, name + '.c', 'common/main_@0@.c'.format(platform),
    link_with: tools_common, dependencies: [vfile_dep] + needs, c_args: strict_args,
    link_args: is_windows ? ['-municode'] : [], install: true,
    # Lets the tools find the libraries under any prefix, and before ldconfig has run.
    install_rpath: get_option('prefix') == '/usr' ? '' : get_option('prefix') / get_option('libdir'))}
  install_man('../docs/man' / name + '.1')
  install_data('completion.bash', rename: name,
    install_dir: get_option('datadir') / 'bash-completion/completions')
endforeach
