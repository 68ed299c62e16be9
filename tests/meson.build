test_include = include_directories('.')
executable('read_bench', 'bench/read_bench.c', 'support/counting.c', dependencies: vfile_dep)
shared_module('peak-memory', 'support/peak_memory.c', override_options: ['b_sanitize=none'])
